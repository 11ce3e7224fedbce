(* Signals and timers. A signal waits here until the scheduler has its handler run. Apart from the handlers' own
   argument, signals have Linux's numbers, and a set of them has a bit for each. *)

type behavior = Signal_default | Signal_ignore | Signal_handle of (int -> unit)

(* The number and the name of each of OCaml's signals, which count down from -1. *)
let known =
  [ (6, "ABRT"); (14, "ALRM"); (8, "FPE"); (1, "HUP"); (4, "ILL"); (2, "INT"); (9, "KILL");
    (13, "PIPE"); (3, "QUIT"); (11, "SEGV"); (15, "TERM"); (10, "USR1"); (12, "USR2"); (17, "CHLD");
    (18, "CONT"); (19, "STOP"); (20, "TSTP"); (21, "TTIN"); (22, "TTOU"); (26, "VTALRM");
    (27, "PROF"); (7, "BUS"); (29, "POLL"); (31, "SYS"); (5, "TRAP"); (23, "URG"); (24, "XCPU");
    (25, "XFSZ") ]

let to_system signal =
  if signal < 0 && signal >= -List.length known then fst (List.nth known (-1 - signal)) else signal

let of_system signal =
  match List.find_index (fun (number, _) -> number = signal) known with
  | Some index -> -1 - index
  | None -> signal

let name signal =
  match List.assoc_opt signal known with
  | Some name -> "SIG" ^ name
  | None -> "signal " ^ string_of_int signal

let pipe = 13
let child = 17
let highest = 61
let bit signal = 1 lsl signal
let unstoppable = 0x80200

(* By default these do nothing. Those that would suspend the process are among them. *)
let harmless = 0x10fe0000

let set_of signals = List.fold_left (fun set signal -> set lor bit (to_system signal)) 0 signals
let members set = List.filter (fun signal -> set land bit signal <> 0) (List.init highest succ)
let behaviors = ref []
let behavior signal = Option.value (List.assoc_opt signal !behaviors) ~default:Signal_default
let pending = ref 0

(* The signals whose handlers must run even while the program only computes. *)
let urgent = ref 0

let is_dropped signal =
  match behavior signal with
  | Signal_ignore -> true
  | Signal_default -> harmless land bit signal <> 0
  | Signal_handle _ -> false

let arrive set = pending := !pending lor set

let die signal =
  _warn (name signal ^ " has ended the program");
  _exit (128 + signal)

(* Does what a signal asks for, and tells whether that was to run a handler. *)
let handle signal =
  pending := !pending land lnot (bit signal);
  match behavior signal with
  | Signal_handle handler -> handler (of_system signal); true
  | _ -> (not (is_dropped signal)) && die signal

(* Times are in microseconds. A timer that is off is due at 0. *)
type timer = { signal' : int; clock' : string; mutable due' : int; mutable period' : int }

let timers =
  [ { signal' = 14; clock' = "wall_time"; due' = 0; period' = 0 };
    { signal' = 26; clock' = "processor_time"; due' = 0; period' = 0 };
    { signal' = 27; clock' = "processor_time"; due' = 0; period' = 0 } ]

let has_timers = ref false
let read_clock timer = _system timer.clock' 0 0
let time_left timer = if timer.due' = 0 then 0 else max 1 (timer.due' - read_clock timer)

let set_timer timer delay period =
  timer.due' <- (if delay = 0 then 0 else read_clock timer + delay);
  timer.period' <- period;
  has_timers := List.exists (fun timer -> timer.due' > 0) timers

let ring_timers () =
  let ring timer =
    let late = if timer.due' = 0 then -1 else read_clock timer - timer.due' in
    if late >= 0 then begin
      arrive (bit timer.signal');
      if timer.period' = 0 then set_timer timer 0 0
      else timer.due' <- timer.due' + (((late / timer.period') + 1) * timer.period')
    end
  in
  if !has_timers then List.iter ring timers

(* Whether a program that only computes must still be interrupted now and then. *)
let need_attention () = !has_timers || !urgent <> 0
