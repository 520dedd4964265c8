#!/bin/sh
echo "$2 $3" | tee -a "$1"
