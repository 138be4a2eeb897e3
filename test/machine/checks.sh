# shellcheck shell=bash
# What the scripts in a guest are written with. A failed check is reported, and the script goes on.
# Any other failing command ends it.

stop_on_error() {
  set -eEu
  trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
}

# Who `as` runs commands as: root, or the ordinary user named user.
who=root

as() {
  if [[ $who == root ]]; then
    "$@"
  else
    HOME=/home/user setpriv --reuid user --regid users --clear-groups "$@"
  fi
}

# Enters a new, empty directory in the home of $who.
new_project() {
  local home=/root
  [[ $who == root ]] || home=/home/user
  cd "$(as mktemp -d "$home/project-XXXXXX")" || return
}

# try COMMAND...: runs it as $who, and sets $status, and $output to its stdout and stderr.
try() {
  status=0
  output=$(trap - ERR && as "$@" 2>&1) || status=$?
}

# check WHAT COMMAND...: the command must succeed. Its output is shown if it does not.
check() {
  local what=$1 said
  shift
  if said=$(trap - ERR && "$@" 2>&1); then
    echo "ok - $who: $what"
  else
    printf 'not ok - %s: %s\n    %s\n' "$who" "$what" "${said//$'\n'/$'\n'    }"
  fi
}

# same WHAT FOUND WANTED
same() {
  check "$1" differences "$2" "$3"
}

differences() {
  [[ $1 == "$2" ]] || diff -U 0 --label wanted --label found <(echo "$2") <(echo "$1")
}

# gave WHAT STATUS [REGEX]: judges the last `try`.
gave() {
  check "$1" has_given "$2" "${3:-}"
}

has_given() {
  printf 'wanted status %s and /%s/, found status %s and:\n%s\n' "$1" "$2" "$status" "$output"
  [[ $status == "$1" && $output =~ $2 ]]
}

# describe [DIRECTORY]: each entry's type, mode, owner, links, content and extended attributes.
describe() (
  cd "${1:-.}" || exit
  {
    find . -type f -printf '%p %M %U:%G %n\n' -o -printf '%p %M %U:%G %l\n'
    find . -type f -exec md5sum {} +
    getfattr -RhPd -m - . | awk '/^# file: / { file = $3; next } NF { print file, $0 }'
  } | LC_ALL=C sort
)
