# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1
# Landlock 2 does not cover truncation, so the seccomp guard has to, even for a process that asks
# to be undumpable.
who=user
# Not in the home, which is cloned too.
outside=$(mktemp /var/precious-XXXXXX)
echo precious > "$outside"
chown user: "$outside"
new_project

# 157 is prctl, and 4 is PR_SET_DUMPABLE.
EMPTY_IT='
  use Fcntl; $| = 1;
  for my $dumpable (1, 0) {
    syscall(157, 4, $dumpable) == 0 or die;
    print truncate($ENV{FILE}, 0) ? "done " : "refused ";
    print sysopen(my $file, $ENV{FILE}, O_RDONLY | O_TRUNC) ? "done " : "refused ";
  }'
try env "FILE=$outside" whatif --backend clone --dry-run perl -e "$EMPTY_IT"
gave 'each way to empty an outside file is refused' 0 'refused refused refused refused'
same 'the file is whole' "$(cat "$outside")" precious
