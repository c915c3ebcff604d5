#!/bin/sh
# Lays out everything that is installed, as it will lie under the prefix.
# Usage: stage.sh STAGE LIBRARY_DIRECTORY VERSION SONAME
set -eu
stage=$1 libraries=$2 version=$3 soname=$4
aerodrome=target/release/aerodrome
umask 022

# put PATH: standard input becomes that file.
put() {
    install -D -m 644 /dev/stdin "$stage/$1"
}

install -D -s $aerodrome "$stage/bin/aerodrome"
install -D -s target/release/cargo-aerodrome "$stage/bin/cargo-aerodrome"
$aerodrome runtime --into "$stage/lib/aerodrome" >/dev/null
install -D -m 644 -t "$stage/include" include/aerodrome.h
put lib/libaerodrome.a <"$libraries/libaerodrome.a"
put "lib/libaerodrome.so.$version" <"$libraries/libaerodrome.so"
ln -s "libaerodrome.so.$version" "$stage/lib/$soname"
ln -s "$soname" "$stage/lib/libaerodrome.so"
for file in pkgconfig/aerodrome.pc cmake/AeroDrome/AeroDromeConfig.cmake cmake/AeroDrome/AeroDromeConfigVersion.cmake; do
    sed "s/@VERSION@/$version/; s/@SONAME@/$soname/" "packaging/${file##*/}.in" | put "lib/$file"
done
put share/java/aerodrome-agent.jar <java/target/aerodrome-agent.jar
$aerodrome manuals "$stage/share"
install -D -m 644 -t "$stage/share/doc/aerodrome" README.md CONTRIBUTING.md LICENSE
install -D -m 644 -t "$stage/share/doc/aerodrome/docs" docs/*
