"""Seeded drawings of shapes, strokes, transforms, clones, clips, masks and CSS."""

import random

SIDE = 200
INKS = (
    "black",
    "#c03",
    "rgb(0 90 200)",
    "gold",
    "hsl(120, 60%, 40%)",
    "oklch(0.5 0.2 300)",
    "#9cf",
)


def drawing(seed):
    return _Drawing(random.Random(seed)).svg()


class _Drawing:
    def __init__(self, chance):
        self.chance, self.defs, self.rules, self.names = chance, [], [], 0

    def svg(self):
        # The square is drawn last, so that something always shows.
        body = "".join(self.item(2) for _ in range(self.chance.randint(2, 5)))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {SIDE} {SIDE}">'
            f"<style>{''.join(self.rules)}</style><defs>{''.join(self.defs)}</defs>"
            f'{body}<rect x="4" y="4" width="30" height="30"/></svg>'
        )

    def name(self):
        self.names += 1
        return f"n{self.names}"

    def item(self, depth):
        kind = self.chance.choice(["shape", "shape", "group", "clone", "symbol"][: 1 + 2 * depth])
        if kind == "shape":
            return self.shape(self.styled(self.paint() | self.effects()))
        inner = "".join(self.item(depth - 1) for _ in range(self.chance.randint(1, 2)))
        if kind == "group":
            return f"<g {self.styled(self.paint() | self.effects())}>{inner}</g>"
        name, place = self.name(), f'x="{self.near(0, 30)}" y="{self.near(0, 30)}"'
        if kind == "clone":
            self.defs.append(f'<g id="{name}">{inner}</g>')
        else:
            self.defs.append(f'<symbol id="{name}" viewBox="20 20 160 160">{inner}</symbol>')
            place += f' width="{self.near(130, 50)}" height="{self.near(130, 50)}"'
        return f'<use href="#{name}" {place} {self.styled(self.paint() | self.effects())}/>'

    def near(self, middle, reach):
        return round(self.chance.uniform(middle - reach, middle + reach), 2)

    def points(self, count):
        return " ".join(f"{self.near(100, 80)},{self.near(100, 80)}" for _ in range(count))

    def shape(self, attributes=""):
        x, y, a, b = self.near(100, 40), self.near(100, 40), self.near(45, 25), self.near(45, 25)
        shapes = [
            f'rect x="{x - a}" y="{y - b}" width="{2 * a}" height="{2 * b}" rx="{self.near(9, 9)}"',
            f'circle cx="{x}" cy="{y}" r="{a}"',
            f'ellipse cx="{x / 2}%" cy="{y}" rx="{a}" ry="{b}"',
            f'polygon points="{self.points(5)}"',
            f'polyline points="{self.points(4)}"',
            f'path d="M{self.points(1)}Q{self.points(2)}A{a} {b} 30 1 0 {self.points(1)}z"',
        ]
        return f"<{self.chance.choice(shapes)} {attributes}/>"

    def paint(self):
        choices = {
            "fill": (*INKS, "white", "none", "currentColor"),
            "color": INKS,
            "fill-rule": ("evenodd", "nonzero"),
            "stroke": (*INKS, "white", "none"),
            "stroke-linejoin": ("miter", "round", "bevel"),
            "stroke-linecap": ("butt", "round", "square"),
        }
        paint = {key: self.chance.choice(each) for key, each in choices.items() if self.sometimes()}
        return paint | ({"stroke-width": self.near(10, 6)} if "stroke" in paint else {})

    def effects(self):
        effects = {}
        if self.sometimes():
            effects["transform"] = self.chance.choice(
                [
                    f"translate({self.near(0, 30)}px, {self.near(0, 30)}px)",
                    f"rotate({self.near(0, 180)}deg)",
                    f"scale({self.near(0.9, 0.4)}, {self.near(-0.9, 0.4)})",
                    f"skewX({self.near(0, 30)}deg)",
                    f"matrix(0.9, {self.near(0, 0.4)}, {self.near(0, 0.4)}, 0.8, 5, -5)",
                ]
            )
            effects["transform-origin"] = self.chance.choice(["center", "50% 40%", "90px 110px"])
        if self.sometimes(0.25):
            name = self.name()
            # Without the text Chromium unites the shapes as paths, and can lose their overlap.
            shapes = f"{self.shape()}{self.shape()}<text> </text>"
            self.defs.append(f'<clipPath id="{name}">{shapes}</clipPath>')
            effects["clip-path"] = f"url(#{name})"
        if self.sometimes(0.25):
            name, shown, hidden = self.name(), self.shape('fill="white"'), self.shape()
            self.defs.append(f'<mask id="{name}">{shown}{hidden}</mask>')
            effects["mask"] = f"url(#{name})"
        if self.sometimes(0.1):
            effects |= self.chance.choice([{"display": "none"}, {"opacity": 0}, {"opacity": 0.8}])
        return effects

    def styled(self, properties):
        """Each property by one of the ways that SVG has, some with a rule that must lose."""
        name, attributes, inline = self.name(), [], []
        for key, value in properties.items():
            own, wrong = f"{key}:{value}", f"{key}:{0 if key == 'opacity' else 'none'}"
            ways = [
                f".{name}{{{own}}}",
                f"svg [class~={name}]{{{own}}} .{name}{{{wrong}}}",
                f".{name}{{{own}!important}} .{name}.{name}{{{wrong}}}",
                f":root{{--{name}{key}:{value}}} .{name}{{{key}:var(--{name}{key})}}",
                f".{name}{{{own}}} @media (prefers-color-scheme:dark){{.{name}{{{wrong}}}}}",
            ]
            if self.sometimes():
                self.rules.append(self.chance.choice(ways))
            elif self.sometimes():
                inline.append(own)
            else:
                plain = str(value).replace("px", "").replace("deg", "")
                attributes.append(f'{key}="{plain}"')
        return f'class="{name}" style="{";".join(inline)}" {" ".join(attributes)}'

    def sometimes(self, share=0.4):
        return self.chance.random() < share
