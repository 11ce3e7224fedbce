(* Threads. Those of one domain take turns at calls. *)

open Internal_threads

(* A number, so that it can be compared and hashed. *)
type t = int

exception Exit

let self () = !running.number
let id number = number
let join number = Option.iter join (find number)
let yield = yield
let delay seconds = if _has_only_files then sleep seconds else Internal_waiting.sleep seconds
external _is_loose : bool = "legacy_has_loose_threads"

(* In OCaml 4 the thread ends there and then, and the program does if that is the main thread. *)
let exit () =
  if _is_five || _is_loose then raise Exit
  else if self () <> 0 then finish !running
  else (List.iter (fun other -> if other != !running then join other.number) (everyone ()); exit 0)

let default_uncaught_exception_handler failure =
  prerr_endline ("Thread " ^ string_of_int (id (self ())) ^ " killed on uncaught exception "
                 ^ Printexc.to_string failure)

let _handler = ref default_uncaught_exception_handler
let set_uncaught_exception_handler handler = _handler := handler

let create f x =
  let report failure =
    try !_handler failure with Exit -> () | _ -> default_uncaught_exception_handler failure
  in
  let work () = try ignore (f x) with Exit -> () | failure -> report failure in
  Internal_waiting.expect_company ();
  (spawn (fun number -> "thread " ^ string_of_int number) !running.domain work).number

let kill _ = invalid_arg "Thread.kill: not implemented"
let select = Unix.select
let wait_read _ = ()
let wait_write _ = ()
let wait_timed_read file seconds = select [ file ] [] [] seconds <> ([], [], [])
let wait_timed_write file seconds = select [] [ file ] [] seconds <> ([], [], [])
let wait_pid id = Unix.waitpid [] id
let sigmask = Unix.sigprocmask

let wait_signal signals =
  let awaited = Signals.set_of signals and before = !running.blocked_signals in
  let rec next () =
    match Signals.members (!Signals.pending land awaited) with
    | [] -> ignore (Internal_waiting.watch "a signal" [] awaited never); next ()
    | signal :: _ -> Signals.pending := !Signals.pending land lnot (Signals.bit signal); signal
  in
  ignore (Internal_waiting.change_mask (( lor ) awaited));
  let signal = next () in
  ignore (Internal_waiting.change_mask (fun _ -> before));
  Signals.of_system signal
