# shellcheck shell=sh disable=SC2153
# Puts a script in front of each of the project's programs, in the sandbox of a cram test and on its PATH.
# The test sets CEKR_NOTES, CEKR_UP and CEKR_KEPT before it sources this, and CEKR_COMMAND before each command.

CEKR_TOP=$(cd "$CEKR_UP" && pwd -P)
export CEKR_NOTES CEKR_KEPT CEKR_TOP
mkdir "$CEKR_NOTES/bin" "$CEKR_NOTES/real"
[ "$CEKR_KEPT" = none ] || env >"$CEKR_NOTES/variables"

cat >"$CEKR_NOTES/start.sh" <<'END'
program=$1 real=$2
shift 2
count=0
until mkdir "$CEKR_NOTES/$CEKR_COMMAND.$count" 2>/dev/null; do count=$((count + 1)); done
[ "$CEKR_COMMAND" = "$CEKR_KEPT" ] || exec "$real" "$@"
notes=$CEKR_NOTES/$CEKR_COMMAND.$count
printf '%s\n' "$program" >"$notes/program"
for argument; do printf '%s\0' "$argument"; done >"$notes/arguments"
env >"$notes/variables"
here=$(pwd -P)
case $here in "$CEKR_TOP"*) printf '%s\n' "${here#"$CEKR_TOP"}" >"$notes/folder" ;; esac
# An input that never ends is cut at 64 MiB.
head -c 67108864 >"$notes/input"
cp -RL "$CEKR_TOP" "$notes/files" 2>/dev/null
"$real" "$@" <"$notes/input"
status=$?
echo $status >"$notes/status"
exit $status
END

# Writes the script at $1, which stands for the program $2, whose real file is $3.
cekr_stand_in() {
  printf '#!/bin/sh\nexec sh "%s/start.sh" "%s" "%s" "$@"\n' "$CEKR_NOTES" "$2" "$3" >"$1"
  chmod +x "$1"
}

while read -r cekr_public cekr_program; do
  if [ -e "$CEKR_TOP/$cekr_program" ]; then
    # The real file keeps its name, which a program may print.
    cekr_real=$CEKR_NOTES/real/$cekr_program
    mkdir -p "${cekr_real%/*}"
    cp -L "$CEKR_TOP/$cekr_program" "$cekr_real"
    rm -f "$CEKR_TOP/$cekr_program"
    cekr_stand_in "$CEKR_TOP/$cekr_program" "$cekr_program" "$cekr_real"
  fi
  cekr_real=$(command -v -- "$cekr_public") || continue
  case $cekr_real in
  */_build/*) cekr_stand_in "$CEKR_NOTES/bin/$cekr_public" "$cekr_program" "$cekr_real" ;;
  esac
done <"$CEKR_NOTES/programs"
PATH=$CEKR_NOTES/bin:$PATH
