# shellcheck shell=bash disable=SC2016,SC2034
# guests: 6.1 6.12-systemd
# One run with every kind of change leaves the host alone, its commit gives what the real run gives,
# and an undo brings the start back.

START='
  mkdir -p src/deep gone/below emptied becomes-file
  for name in edited appended truncated deleted moved closed marked saved becomes-dir \
    src/a src/deep/b gone/below/c emptied/d; do echo "old $name" > $name; done
  ln -s edited link; echo TOKEN=secret > .env
  git init -q repo && cd repo && echo 1 > tracked && git add . && git commit -qm one'

RUN='
  echo new > edited; echo more >> appended; : > truncated; rm deleted; mv moved src/moved
  chmod 600 closed; setfattr -n user.note -v yes marked; sed -i s/old/new/ saved
  rm -r gone; rm -r emptied; mkdir emptied; mv src/deep src/renamed
  rm becomes-dir; mkdir becomes-dir; rmdir becomes-file; echo file > becomes-file
  ln -sfn appended link; mkfifo fifo; echo twice > one; ln one two
  mkdir -p new/a; echo x > "new/a/with space"; echo y > "new/$(printf "not-utf8-\377")"
  tar -cf - src | tar -xf - -C new
  cd repo; mkdir lib; git mv tracked lib; git commit -qm two'

LOOK='grep -qs secret .env && state=shown || state=hidden; echo "it is $state"'

export GIT_AUTHOR_DATE='2020-01-01T00:00Z' GIT_COMMITTER_DATE='2020-01-01T00:00Z'

# git's index also holds inode numbers and times, so only its entries are compared.
describe_result() {
  describe | grep -av '  ./repo/.git/index$'
  as git -C repo ls-files --stage
}

for who in root user; do
  # One of the two also has the secrets hidden.
  options=() secret=shown
  [[ $who == root ]] || options=(--hide-secrets) secret=hidden

  new_project
  as sh -ec "$START"
  as sh -ec "$RUN"
  wanted=$(describe_result)

  for backend in overlay clone; do
    new_project
    as sh -ec "$START"
    before=$(describe) old=$(describe_result)
    try whatif --backend $backend --name "trip-$backend" "${options[@]}" -- sh -ec "$LOOK; $RUN"
    gave "$backend: the run succeeds, with the secret $secret" 0 "it is $secret"
    same "$backend: the host is untouched" "$(describe)" "$before"
    try whatif commit "trip-$backend"
    gave "$backend: the commit succeeds" 0
    same "$backend: it gives the real result" "$(describe_result)" "$wanted"
    try whatif undo
    gave "$backend: the undo succeeds" 0
    same "$backend: it brings the start back" "$(describe_result)" "$old"
  done
done
