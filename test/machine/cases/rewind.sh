# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1 6.12-systemd
# A rewind takes a second run back, though that run wrote into the first one's files.
who=user
new_project
as sh -ec 'mkdir dir; echo old > dir/file; echo old > edited'
try whatif --backend overlay --name steps 'echo first >> edited; echo first > new'
gave 'the first run is kept' 0
try whatif --name steps 'echo second >> edited; rm -r new dir'
gave 'the second run is kept' 0
try whatif rewind steps --to 1
gave 'the rewind succeeds' 0
try whatif commit steps
gave 'the commit succeeds' 0
same 'it gives the first run alone' "$(cat edited new dir/file | xargs)" 'old first first old'
