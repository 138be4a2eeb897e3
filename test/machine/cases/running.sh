# shellcheck shell=bash disable=SC2016,SC2034,SC2154
# guests: 6.1 6.12-systemd
# A running sandbox makes a checkpoint from inside, and is joined, looked at and rewound from outside.

AGENT='echo first >> edited; whatif checkpoint; rm -r dir; echo ready; read -r line; cat dir/file'

for pair in user:overlay root:overlay user:clone; do
  who=${pair%:*} backend=${pair#*:}
  new_project
  as sh -ec 'mkdir dir; echo old > dir/file; echo old > edited'
  coproc agent { as whatif --backend "$backend" --name "long-$backend" -- sh -ec "$AGENT"; }
  exec {from_agent}<&"${agent[0]}" {to_agent}>&"${agent[1]}"
  read -r number <&"$from_agent"
  read -r ready <&"$from_agent"
  same "$backend: a checkpoint from inside" "$number $ready" '1 ready'

  try whatif --join "long-$backend" -- sh -ec 'echo joined >> edited; cat edited | xargs'
  gave "$backend: a joined command has the same view" 0 'old first joined'
  try whatif summary "long-$backend" --since 1
  gave "$backend: a look" 0 'dir/file \(deleted\)'
  try whatif rewind "long-$backend"
  gave "$backend: a rewind" 0

  echo >&"$to_agent"
  same "$backend: the command sees it" "$(cat <&"$from_agent")" old
  exec {from_agent}<&- {to_agent}>&-
  wait
  try whatif commit "long-$backend"
  gave "$backend: the commit succeeds" 0 'Committed 1 change'
  same "$backend: it gives the checkpoint" "$(cat edited dir/file | xargs)" 'old first old'
done
