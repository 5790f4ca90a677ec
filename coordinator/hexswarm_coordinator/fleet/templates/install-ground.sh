#!/bin/sh
# Makes this folder the ground station's /etc/hexswarm, and starts its broker: sudo sh install.sh
# With DESTDIR it fills that tree, and starts nothing.
set -eu

fail() { echo "install.sh: $1" >&2; exit 2; }

root=${DESTDIR:-}
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it as root: sudo sh $0"
[ -x /usr/sbin/mosquitto ] || fail "Mosquitto is not installed"
cd "$(dirname "$0")"
umask 022

etc=$root/etc/hexswarm
install -d "$etc/bus/secrets" "$root/etc/systemd/system"
install -m 644 mission.toml plan.json "$etc"
install -m 644 bus/ca.crt bus/broker.crt "$etc/bus"
install -m 600 bus/broker.key bus/passwords bus/acl "$etc/bus"
install -m 600 bus/secrets/coordinator bus/secrets/operator "$etc/bus/secrets"
[ ! -d files ] || cp -R files "$etc"
sed -E 's#^(certfile|keyfile|password_file|acl_file) .*/#\1 /etc/hexswarm/bus/#' bus/mosquitto.conf |
    sed 's/^user .*/user mosquitto/' >"$etc/bus/mosquitto.conf"
install -m 644 hexswarm-broker.service hexswarm-coordinator@.service "$root/etc/systemd/system"

if [ -z "$root" ]; then
    chown mosquitto "$etc/bus/broker.key" "$etc/bus/passwords" "$etc/bus/acl"
    systemctl daemon-reload
    systemctl enable --quiet hexswarm-broker
    systemctl restart hexswarm-broker
fi
echo "The ground station is installed. The broker's log: journalctl -fu hexswarm-broker"
