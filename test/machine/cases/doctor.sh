# shellcheck shell=bash disable=SC2034,SC2154
# guests: 6.1 6.12-systemd
# `whatif doctor` finds that both backends work, on a machine with no /etc/hosts.

status_of() {
  grep -oP "\"name\":\"$1\",\"status\":\"\K\w+" <<< "$output" || echo "no such check in $output"
}

for who in root user; do
  new_project
  try whatif doctor --json
  gave 'doctor chooses the overlay' 0 '"backend":"overlay"'
  for name in store overlay directories here renames --no-network --trace clone; do
    same "$name works" "$(status_of "$name")" ok
  done
done
