(* Requests that may have to wait. Only a lone thread with no signals to attend to lets the system do that. Any other
   asks without waiting, and sleeps in the scheduler until it is worth asking again. *)

open Internal_errors
open Internal_threads
module Descriptors = Internal_descriptors

type outcome =
  | Met of int list  (* The places of the wishes that are ready, or none if time is up. *)
  | Interrupted  (* A signal's handler has run. *)

let is_alone () =
  _has_only_files
  || (Threads.size Internal_fibers.shared.Internal_fibers.threads' < 2
      && not (Signals.need_attention ()))

let reading channel = "r" ^ string_of_int channel
let writing channel = "w" ^ string_of_int channel

(* A negative time is no limit. *)
let due_after seconds = if seconds < 0. then never else !clock + truncate (min seconds 1e9 *. 1e9)

let all_but_child = lnot (Signals.bit Signals.child)

(* Sleeps until a wish is met, an awaited signal has come, or it is [due]. *)
let rec watch what wishes awaited due =
  let own = !running in
  let watcher =
    { Watchers.wishes' = wishes; awaited' = awaited; due' = due; notify' = (fun () -> wake own);
      met' = []; is_over' = false }
  in
  (* The system gives a signal to the main thread, unless that blocks it. *)
  let own_signals () = if own == main_thread then -1 else main_thread.blocked_signals in
  let signals () = !Signals.pending land lnot own.blocked_signals in
  let is_main_watching () = main_thread.is_ready != always && main_thread.is_ready () in
  let is_ready () =
    watcher.Watchers.is_over'
    || !Signals.pending land own.blocked_signals land awaited land all_but_child <> 0
    || (signals () <> 0 && (signals () land own_signals () <> 0 || not (is_main_watching ())))
  in
  Watchers.all := watcher :: !Watchers.all;
  wake own;
  wait what no_more is_ready;
  Watchers.all := List.filter (( != ) watcher) !Watchers.all;
  let is_disturbed = signals () land own_signals () <> 0 in
  let is_awaited = !Signals.pending land awaited <> 0 in
  let has_handled = handle_signals () in
  if watcher.Watchers.met' != [] then Met (List.rev watcher.Watchers.met')
  else if has_handled && is_disturbed then Interrupted
  else if watcher.Watchers.is_over' || is_awaited then Met []
  else watch what wishes awaited due

let await what wishes seconds = watch what wishes 0 (due_after seconds)

let sleep seconds =
  let due = due_after (max 0. seconds) in
  let rec until_due () = if watch "time to pass" [] 0 due == Interrupted then until_due () in
  if is_alone () then _sleep_alone seconds else until_due ()

(* Sends the program a signal of its own making. *)
let signal_self signal =
  Signals.arrive (Signals.bit signal);
  ignore (handle_signals ());
  if !Signals.pending <> 0 then List.iter (fun watcher -> watcher.Watchers.notify' ()) !Watchers.all

(* For a request that no wish can tell the readiness of, it is made again after this many seconds. *)
let retry_time = 0.02

let rec persist what name subject operand =
  if is_alone () then _system name subject operand
  else
    try _system ("try_" ^ name) subject operand
    with Sys_error _ when _last () == EAGAIN ->
      ignore (await what [] retry_time);
      persist what name subject operand

let is_writing = function
  | "write" | "write_some" | "send_to" | "flush" | "close" -> true
  | _ -> false

(* What must happen before and after the program uses a channel, while it has a file mapped. *)
let around_mappings = ref (fun _ work -> work ())

(* Makes a request about a channel as its modes ask. It fails with [Sys_error] or with [Failed]. *)
let rec request modes name channel operand =
  let { Descriptors.is_blocking'; send_limit'; receive_limit'; _ } = modes in
  let limit = if is_writing name then send_limit' else receive_limit' in
  let may_stand = is_blocking' && limit = 0. && is_alone () in
  let asked = if may_stand then name else "try_" ^ name in
  match !around_mappings channel (fun () -> _system asked channel operand) with
  | answer -> answer
  | exception (Sys_error _ as failure) ->
    match _last () with
    | EAGAIN when is_blocking' ->
      let wish = if is_writing name then writing channel else reading channel in
      let what = if is_writing name then "room to write" else "input" in
      (match await what [ wish ] (if limit = 0. then -1. else limit) with
       | Met [] -> raise (Failed EAGAIN)
       | Met _ -> request modes name channel operand
       | Interrupted -> raise (Failed EINTR))
    | EPIPE when not _has_only_files -> signal_self Signals.pipe; raise (Failed EPIPE)
    | EAGAIN -> raise (Failed EAGAIN)
    | _ -> raise failure

(* Whether any descriptor has been given other modes than the usual. *)
let has_modes = ref false

(* The standard library's requests, which go on after a signal and have their own exceptions. *)
let rec transfer name subject operand =
  if name = "open" then persist "the other end of a named pipe" name subject operand
  else
    let descriptor = if !has_modes || name = "close" then Descriptors.find subject else -1 in
    let modes = Descriptors.(if descriptor < 0 then usual_modes else (entry descriptor).modes') in
    let note_closed () = if name = "close" && descriptor >= 0 then Descriptors.remove descriptor in
    match request modes name subject operand with
    | answer -> note_closed (); answer
    | exception Failed EINTR -> transfer name subject operand
    | exception Failed EAGAIN -> raise Sys_blocked_io
    | exception Failed error -> note_closed (); raise (Sys_error (error_message error))

let install () = if not _has_only_files then (_transfer := transfer; _sleep := sleep)

(* Processes. *)

type process_status = WEXITED of int | WSIGNALED of int | WSTOPPED of int
type wait_flag = WNOHANG | WUNTRACED

(* Whether the program has a child, or handles a signal that is not from one. Only then can a signal matter. *)
let expects_signals = ref false

let start_process program arguments environment channels =
  expects_signals := true;
  let variables =
    match environment with
    | Some all -> string_of_int (Array.length all) :: Array.to_list all
    | None -> [ "-1" ]
  in
  let fields = List.map string_of_int channels @ variables @ (program :: Array.to_list arguments) in
  !around_mappings (-1) (fun () -> _system "spawn" (String.concat "\000" fields) 0)

(* What a process wrote to the program's own streams comes with the news of its end. If that is long, it comes in
   pieces, of which all but the last have no process's number. *)
let rec reap is_blocking id =
  match !around_mappings (-1) (fun () -> _system "wait" id (if is_blocking then 1 else 0)) with
  | exception End_of_file -> (0, WEXITED 0)
  | answer ->
    let start = String.index answer '\n' + 1 in
    let [ ended; code; signal; size ] =
      List.map int_of_string (String.split_on_char ' ' (_sub answer 0 (start - 1)))
    in
    print_string (_sub answer start size);
    prerr_string (_sub answer (start + size) (_length answer - start - size));
    if ended = 0 then reap is_blocking id
    else (ended, if signal = 0 then WEXITED code else WSIGNALED (Signals.of_system signal))

let wait_for_process flags id =
  let rec attempt outcome =
    match reap false id with
    | 0, _ when outcome == Interrupted -> raise (Failed EINTR)
    | 0, _ -> attempt (watch "a process to end" [] (Signals.bit Signals.child) never)
    | ended -> ended
  in
  if List.mem WNOHANG flags then reap false id
  else if is_alone () then reap true id
  else attempt (Met [])

let rec outlast_process id =
  try snd (wait_for_process [] id) with Failed EINTR -> outlast_process id

let run_command line =
  let shell = start_process "/bin/sh" [| "/bin/sh"; "-c"; line |] None [ 0; 1; 2 ] in
  match outlast_process shell with WEXITED code -> code | _ -> 255

(* From here on, something else may have to run while the program waits. *)
let expect_company () = install (); if not _has_only_files then _run_command := run_command

(* Signals. *)

let tell_system signal =
  let is_blocked = !running.blocked_signals land Signals.bit signal <> 0 in
  let is_wanted =
    match Signals.behavior signal with Signals.Signal_default -> is_blocked | _ -> true
  in
  ignore (_system "catch_signal" signal (if is_wanted then 1 else 0))

(* A handler that [is_urgent] interrupts the program's computing. Any other runs when the program next waits. *)
let set_behavior is_urgent signal behavior =
  let before = Signals.behavior signal in
  Signals.behaviors := (signal, behavior) :: List.remove_assoc signal !Signals.behaviors;
  if not _has_only_files then begin
    let others = !Signals.urgent land lnot (Signals.bit signal) in
    Signals.urgent := if is_urgent then others lor Signals.bit signal else others;
    if Signals.is_dropped signal then
      Signals.pending := !Signals.pending land lnot (Signals.bit signal);
    tell_system signal;
    if signal <> Signals.child then expects_signals := true;
    if is_urgent then (expect_company (); start_quantum ())
  end;
  before

let set_signal number behavior =
  let signal = Signals.to_system number in
  if not _has_only_files then begin
    if signal <= 0 || signal > Signals.highest then invalid_arg "Sys.signal: unavailable signal";
    if Signals.bit signal land Signals.unstoppable <> 0 then raise (Sys_error "Invalid argument")
  end;
  set_behavior (match behavior with Signals.Signal_handle _ -> true | _ -> false) signal behavior

(* Changes which signals the running thread blocks, and gives those that it did. *)
let change_mask change =
  let own = !running in
  let before = own.blocked_signals in
  own.blocked_signals <- change before land lnot Signals.unstoppable;
  List.iter tell_system (Signals.members (own.blocked_signals lxor before));
  ignore (handle_signals ());
  List.map Signals.of_system (Signals.members before)

let set_timer timer delay period =
  Signals.set_timer timer delay period;
  expect_company ();
  start_quantum ()
