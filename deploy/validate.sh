#!/usr/bin/env bash
# Checks the files here with the validators that Debian has. Needs root, for apt-get.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

apt-get update -qq
command -v systemd-analyze >/dev/null || apt-get install -qq --no-install-recommends systemd >/dev/null
# Unpacked and not installed, since installing would start the server.
(cd "$work" && apt-get download -qq prometheus 2>/dev/null && dpkg -x prometheus_*.deb .)
/usr/bin/python3 -c 'import yaml' 2>/dev/null || apt-get install -qq --no-install-recommends python3-yaml >/dev/null

"$work/usr/bin/promtool" check config --syntax-only prometheus.yaml
"$work/usr/bin/promtool" check rules alerts.yaml
"$work/usr/bin/promtool" test rules alerts_test.yaml

# The validator wants the program to exist, and only warns of a setting that it does not know.
sed 's|/usr/local/bin/keyrate|/bin/true|' keyrate.service >"$work/keyrate.service"
if ! complaints=$(systemd-analyze verify "$work/keyrate.service" 2>&1) || grep -q keyrate.service <<<"$complaints"; then
	echo "$complaints"
	exit 1
fi

/usr/bin/python3 -c 'import sys, yaml; [list(yaml.safe_load_all(open(name))) for name in sys.argv[1:]]' ./*.yaml
