(* Time, timers and signals. *)

type process_times =
  { tms_utime : float; tms_stime : float; tms_cutime : float; tms_cstime : float }
type interval_timer = ITIMER_REAL | ITIMER_VIRTUAL | ITIMER_PROF
type interval_timer_status = { it_interval : float; it_value : float }

let gettimeofday () = float_of_int (_system "wall_time" 0 0) /. 1e6
let time () = floor (gettimeofday ())
external _has_no_child_times : bool = "legacy_has_no_child_times"

let times () =
  if _has_no_child_times then
    { tms_utime = Sys.time (); tms_stime = 0.; tms_cutime = 0.; tms_cstime = 0. }
  else
    let seconds text = float_of_string text /. 1e6 in
    let [ tms_utime; tms_stime; tms_cutime; tms_cstime ] =
      List.map seconds (String.split_on_char ' ' (_system "process_times" 0 0))
    in
    { tms_utime; tms_stime; tms_cutime; tms_cstime }

let sleepf seconds = !_sleep seconds
let sleep seconds = sleepf (float_of_int seconds)
let _timer which = List.nth Signals.timers (Printexc._rank which)

let getitimer which =
  let timer = _timer which in
  { it_interval = float timer.Signals.period' /. 1e6;
    it_value = float (Signals.time_left timer) /. 1e6 }

let setitimer which { it_interval; it_value } =
  if it_interval < 0. || it_value < 0. then _fail EINVAL "setitimer" "";
  let before = getitimer which and whole seconds = truncate (ceil (seconds *. 1e6)) in
  Waiting.set_timer (_timer which) (whole it_value)
    (if it_value = 0. then 0 else whole it_interval);
  before

let alarm seconds =
  if _has_only_files then begin
    if seconds > 0 then _warn "Unix.alarm never rings, since a recorded program gets no signals";
    0
  end
  else
    let left = (setitimer ITIMER_REAL { it_interval = 0.; it_value = float seconds }).it_value in
    if left > 0. then max 1 (truncate (Float.round left)) else 0

type sigprocmask_command = SIG_SETMASK | SIG_BLOCK | SIG_UNBLOCK

let sigprocmask command signals =
  let given = Signals.set_of signals in
  Waiting.change_mask (fun before ->
      match command with
      | SIG_SETMASK -> given
      | SIG_BLOCK -> before lor given
      | SIG_UNBLOCK -> before land lnot given)

let sigpending () =
  Internal_watchers.poll 0;
  ignore (Internal_threads.handle_signals ());
  List.map Signals.of_system (Signals.members !Signals.pending)

let sigsuspend signals =
  let own = !Internal_threads.running in
  let before = own.Internal_threads.blocked_signals in
  own.Internal_threads.blocked_signals <- Signals.set_of signals;
  Fun.protect (fun () -> ignore (Waiting.await "a signal" [] (-1.)))
    ~finally:(fun () -> own.Internal_threads.blocked_signals <- before)

let pause () = sigsuspend (sigprocmask SIG_BLOCK [])
