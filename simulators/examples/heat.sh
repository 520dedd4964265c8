#!/bin/sh
# Two flats share a wall, and each tenant pays for heating and for discomfort.
# Like many solvers, this reads an input file, chatters, and prints Fortran-style numbers last.
awk '
    { input[$1] = $2 }
    END {
        own = input["insulation"] == "thick" ? 1.0 : 0.8
        left = 10 + own * input["left"] + 0.3 * input["right"]
        right = 10 + 0.9 * input["right"] + 0.3 * input["left"]
        print "temperatures:", left, right
        fitting = input["insulation"] == "thick" ? 0.5 : 0
        costs = sprintf("%.12E %.12E", \
            (left - 21) ^ 2 + input["left"] + fitting, (right - 20) ^ 2 + input["right"])
        gsub("E", "D", costs)
        print costs
    }
' "$1"
