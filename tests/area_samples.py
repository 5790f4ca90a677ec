"""One field with a pond, written in every format. It is 200 m by 100 m; the pond is 40 m square."""

import io
import json
import zipfile

import numpy as np

from hexswarm_coordinator.geo import unflatten

CENTRE = (8.5, 47.1)
AREA_M2 = 200 * 100 - 40 * 40
NAME = "Prés d'été"


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]


def on_map(ring_m, centre=CENTRE):
    return unflatten(np.array(ring_m, dtype=float), centre).round(9).tolist()


FIELD_M, POND_M = box(-100, -50, 100, 50), box(30, 0, 70, 40)
FIELD, POND = on_map(FIELD_M), on_map(POND_M)


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(name, geometry):
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def lat_lon(ring):
    return [[lat, lon] for lon, lat in ring[:-1]]


def kml(name=NAME, field=FIELD, holes=(POND,)):
    def boundary(tag, ring):
        vertices = "\n".join(f"{lon},{lat},0" for lon, lat in ring)
        return f"<{tag}><LinearRing><coordinates>{vertices}</coordinates></LinearRing></{tag}>"

    inner = "".join(boundary("innerBoundaryIs", hole) for hole in holes)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Folder><Placemark><name>{name}</name><MultiGeometry><Polygon>"
        f"{boundary('outerBoundaryIs', field)}{inner}</Polygon></MultiGeometry></Placemark>"
        "</Folder></kml>\n"
    )


def waypoints(*items):
    rows = [
        f"{index}\t0\t3\t{command}\t{size}\t0\t0\t0\t{lat}\t{lon}\t0\t1"
        for index, (command, size, (lon, lat)) in enumerate(items)
    ]
    return "\n".join(["QGC WPL 110", *rows, ""])


def rows(ring):
    return "".join(f"{lat} {lon}\n" for lon, lat in ring)


def wkt(*rings):
    return f"POLYGON ({', '.join('(' + ', '.join(f'{x} {y}' for x, y in r) + ')' for r in rings)})"


def svg(body, page="0 0 400 400"):
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{page}">\n{body}\n</svg>\n'


def qgc_plan(surveys=(), polygons=(), circles=()):
    items = [{"complexItemType": "survey", "polygon": lat_lon(ring)} for ring in surveys]
    fence = {
        "polygons": [{"inclusion": keep, "polygon": lat_lon(ring)} for keep, ring in polygons],
        "circles": [
            {"inclusion": keep, "circle": {"center": centre[::-1], "radius": radius_m}}
            for keep, centre, radius_m in circles
        ],
    }
    plan = {"fileType": "Plan", "mission": {"items": [{"command": 22}, *items]}, "geoFence": fence}
    return json.dumps(plan, indent=1)


def gpx(*tracks):
    def track(ring):
        points = "\n".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in ring)
        return f"<trk><name>{NAME}</name><trkseg>\n{points}\n</trkseg></trk>"

    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{"".join(map(track, tracks))}</gpx>\n'


def osmosis(field, hole):
    first, second = ("".join(f"  {x:.9E}  {y:.10E}\n" for x, y in ring) for ring in (field, hole))
    return f"{NAME}\n1\n{first}END\n!2\n{second}END\nEND\n"


def topology(*rings):
    shape = {"type": "Polygon", "arcs": [[n] for n in range(len(rings))]}
    return {"type": "Topology", "arcs": rings, "objects": {"field": shape}}


def esri(*rings, wkid=4326):
    shape = {"attributes": {"NAME": NAME}, "geometry": {"rings": rings}}
    return {"spatialReference": {"wkid": wkid}, "features": [shape]}


def table(heading, row, ring=FIELD):
    """`row` is a format with `n`, `lat` and `lon`."""
    lines = [row.format(n=n, lat=lat, lon=lon) for n, (lon, lat) in enumerate(ring[:-1], 1)]
    return "\n".join([heading, *lines, ""])


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


WITH_POND = {
    "geojson": json.dumps(feature(NAME, polygon(FIELD, POND)), indent=1, ensure_ascii=False),
    "topojson": json.dumps(topology(FIELD, POND), indent=1),
    "esrijson": json.dumps(esri(FIELD[::-1], POND), indent=1, ensure_ascii=False),
    "osmosis": osmosis(FIELD, POND),
    "kml": kml(),
    "plan": qgc_plan([FIELD], [(False, POND)]),
    "waypoints": waypoints(
        (16, 0, (0, 0)),
        (5000, 0, CENTRE),
        *((5001, 4, vertex) for vertex in FIELD[:-1]),
        *((5002, 4, vertex) for vertex in POND[:-1]),
    ),
    "wkt": f"SRID=4326;{wkt(FIELD, POND)}\n",
}
TEXTS = WITH_POND | {
    "poly": f"#saved by Mission Planner, {NAME}\n{rows(FIELD)}",
    "csv": table("Corner,Latitude,Longitude", f"{NAME} {{n}},{{lat}},{{lon}}"),
    "gpx": gpx(FIELD),
    "fen": rows([CENTRE, *FIELD]),
    "svg": svg(f'<title>{NAME}</title><path d="M0 0h200v100h-200z M130 10v40h40v-40z"/>'),
    "json": '{"cells": [[0, 2], [1, 2], [0, 3]],\n"holes": [[0, 3]]}\n',
}


def holes(area):
    return sum(len(part.interiors) for part in area.shape.geoms)
