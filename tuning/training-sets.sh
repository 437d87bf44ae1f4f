#!/bin/sh
# Writes the studies' synthetic networks to tuning/train and tuning/test, and to tuning/fresh those that no study sees.
# Each is named after its commodities. The tight ones are bundled networks with new demand.
# No study tests on a network that its training set is drawn from.
set -e
cd "$(dirname "$0")"
rm -rf train test fresh
fcrp generate train/60 --stations 15 --commodities 60 --seed 1
fcrp generate train/150 --stations 28 --commodities 150 --seed 2
fcrp generate train/350 --stations 48 --commodities 350 --seed 3
fcrp generate train/800 --stations 90 --commodities 800 --seed 4
fcrp generate train/tight-60 --like de-60 --seed 6
fcrp generate train/tight-638 --like de-638 --seed 5
fcrp generate test/70 --stations 16 --commodities 70 --seed 11
fcrp generate test/200 --stations 34 --commodities 200 --seed 12
fcrp generate test/900 --stations 100 --commodities 900 --seed 13
fcrp generate fresh/100 --stations 22 --commodities 100 --seed 21
fcrp generate fresh/300 --stations 44 --commodities 300 --seed 22
fcrp generate fresh/600 --stations 75 --commodities 600 --seed 23
fcrp generate fresh/1500 --stations 140 --commodities 1500 --seed 24
fcrp generate fresh/tight-1129 --like de-1129 --seed 25
