#!/bin/sh
# Installs this drone's folder on its companion computer, and starts its agent: sudo sh install.sh
# The first time, pip fetches the libraries. With DESTDIR it fills that tree, and starts nothing.
set -eu

fail() { echo "install.sh: $1" >&2; exit 2; }

root=${DESTDIR:-}
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it as root: sudo sh $0"
cd "$(dirname "$0")"
umask 022

venv=$root/opt/hexswarm
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "it needs Python 3.11 or newer"
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv" || fail "is python3-venv installed?"
pip() { "$venv/bin/pip" install --quiet --disable-pip-version-check "$@" './@WHEEL@'; }
pip || fail "pip needs the internet, or PIP_FIND_LINKS, for the libraries"
pip --force-reinstall --no-deps # the code may differ under the same version

install -d "$root/etc/hexswarm" "$root/etc/systemd/system" "$root/usr/local/bin"
install -m 644 mission.toml ca.crt agent.env autopilot.parm "$root/etc/hexswarm"
install -m 600 password "$root/etc/hexswarm"
install -m 644 hexswarm-agent.service "$root/etc/systemd/system"
ln -sf /opt/hexswarm/bin/hexswarm "$root/usr/local/bin/hexswarm"

if [ -z "$root" ]; then
    systemctl daemon-reload
    systemctl enable --quiet hexswarm-agent
    systemctl restart hexswarm-agent
    sync # its power is about to be pulled
fi
echo "Drone $(sed -n 's/^DRONE=//p' agent.env) is installed. Its log: journalctl -fu hexswarm-agent"
