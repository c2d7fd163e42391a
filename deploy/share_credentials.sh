#!/bin/sh
# Usage: share_credentials.sh DIR [options of `onboard credentials`]
# Each folder in DIR is a volume named for a role, or `broker`, and gets only that one's secrets.
# A complete set is kept. Otherwise all are made anew, since they only work together.
set -eu
roles=$1
shift

complete=yes
for volume in "$roles"/*/; do
    [ -e "$volume/.complete" ] || complete=no
done
if [ $complete = yes ]; then
    echo "keeping the credentials"
    exit
fi

fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
onboard credentials "$fresh" "$@" >/dev/null
# Else each health check adds its lines to the broker's log.
echo "connection_messages false" >>"$fresh/broker/mosquitto.conf"
rm -f "$roles"/*/.complete
for volume in "$roles"/*/; do
    rm -f "$volume"/*
    cp -p "$fresh/$(basename "$volume")"/* "$volume"
    sync "$volume"/*
    touch "$volume/.complete"
done
echo "made new credentials"
