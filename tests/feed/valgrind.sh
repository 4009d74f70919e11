#!/bin/sh
# Runs valgrind, or skips where it is missing or cannot start, as without glibc's debug symbols.
if [ -z "${CSCAM_REQUIRE_ALL-}" ] && ! valgrind --quiet true >/dev/null 2>&1; then
  echo "SKIPPED valgrind is not installed, or cannot run here"
  exit 77
fi
exec valgrind --suppressions="${0%.sh}.supp" "$@"
