#!/usr/bin/env bash
# Usage: expect_fault.sh PROGRAM CASE MESSAGE. The mended case must pass, and the planted one fail with the message.
set -u
"$1" "$2" mended || exit 1
report=$("$1" "$2" planted 2>&1) && { echo "the fault went unnoticed"; exit 1; }
echo "$report"
[[ $report == *"$3"* ]]
