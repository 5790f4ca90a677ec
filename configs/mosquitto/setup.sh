#!/bin/sh
# Makes everything for a closed bus in a new folder: certificates, a password for each party,
# the access list and Mosquitto's config. It needs openssl and mosquitto_passwd.
set -eu

fail() { echo "setup.sh: $1" >&2; exit 2; }

[ $# -ge 3 ] && [ $# -le 4 ] || fail "usage: setup.sh FOLDER ADDRESS DRONES [PORT]"
folder=$1 address=$2 drones=$3 port=${4:-8883}
here=$(cd "$(dirname "$0")" && pwd)
case $drones in '' | 0* | *[!0-9]*) fail "DRONES must be a number from 1" ;; esac
case $port in '' | 0* | *[!0-9]*) fail "PORT must be a number" ;; esac
case $address in
    '' | *[!A-Za-z0-9.:-]*) fail "ADDRESS must be the broker's IP address or host name" ;;
    *:*) name=IP:$address ;;
    *[!0-9.]*) name=DNS:$address ;;
    *) name=IP:$address ;;
esac
for tool in openssl mosquitto_passwd; do
    command -v $tool >/dev/null || fail "$tool is not installed"
done
[ ! -e "$folder" ] || fail "$folder exists, and its passwords may be in use"

mkdir -p "$folder"
cd "$folder"
umask 077

# The authority signs this one certificate, and its key is thrown away.
certify() {
    said=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650 "$@" 2>&1) ||
        fail "openssl: $said"
}
certify -subj "/CN=hexswarm authority" -keyout ca.key -out ca.crt \
    -addext keyUsage=critical,keyCertSign
certify -subj "/CN=hexswarm broker" -keyout broker.key -out broker.crt -CA ca.crt -CAkey ca.key \
    -addext "subjectAltName=$name" -addext basicConstraints=critical,CA:FALSE
rm ca.key
chmod 644 ca.crt broker.crt

mkdir secrets
for user in coordinator operator $(seq -f drone-%g "$drones"); do
    openssl rand -hex 24 >"secrets/$user"
    echo "$user:$(cat "secrets/$user")"
done >passwords
mosquitto_passwd -U passwords

sed '/@N@/,$d' "$here/acl" >acl
for drone in $(seq "$drones"); do
    sed -n "/@N@/,\$ { s/@N@/$drone/g; p; }" "$here/acl"
done >>acl

escaped=$(pwd | sed 's/[|&\\]/\\&/g')
sed "s|@FOLDER@|$escaped|; s|@ADDRESS@|$address|; s|@PORT@|$port|" "$here/mosquitto.conf" >mosquitto.conf

# Started by root, Mosquitto reads its files as its own user.
if [ "$(id -u)" = 0 ] && id mosquitto >/dev/null 2>&1; then
    chown mosquitto broker.key passwords acl
fi
echo "Start the broker with: mosquitto -c $(pwd)/mosquitto.conf"
echo "Give each party ca.crt and its own file from secrets/."
