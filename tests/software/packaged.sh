#!/bin/sh
# Runs a threaded program from a package on the data in the current directory, behind an optional PREFIX command.
# Usage: packaged.sh prepare SCALE | packaged.sh list | packaged.sh NAME [PREFIX...]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
name=$1
shift
case $name in
list) echo pigz pbzip2 xz zstd sort git python3 node java memcached ;;
prepare)
    echo "$1" >scale
    seq "$(($1 * 140000))" | awk '{ print ($1 * 7919) % 1000003, $1 }' >numbers
    git init --quiet repository
    split --number="l/$(($1 * 50))" --suffix-length=4 numbers repository/
    git -C repository add .
    javac -Xlint -Werror -d . "$here/Counters.java"
    ;;
pigz) exec "$@" pigz -p 4 --no-name -c numbers ;;
pbzip2) exec "$@" pbzip2 -p4 -b2 -c numbers ;;
xz) exec "$@" xz -T4 -1 --block-size=256KiB -c numbers ;;
zstd) exec "$@" zstd -T4 -9 -B524288 -q -c numbers ;;
sort) exec "$@" sort --parallel=4 -S 500M -n numbers ;;
git) exec "$@" git -C repository grep --threads=4 --count -E '(12|34)[0-9]*5 ' ;;
python3) exec "$@" /usr/bin/python3 "$here/pool.py" "$(cat scale)" ;;
node) exec "$@" node "$here/workers.js" "$(cat scale)" ;;
java) exec "$@" java -cp . Counters "$(cat scale)" ;;
memcached) exec /usr/bin/python3 "$here/memcached_load.py" "$(cat scale)" "$@" ;;
esac
