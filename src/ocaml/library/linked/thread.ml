(* Threads. Those of one domain take turns at calls. *)

open Internal_threads

(* A number, so that it can be compared and hashed. *)
type t = int

exception Exit

let self () = !running.number
let id number = number
let join number = Option.iter join (find number)
let yield = yield
let delay = sleep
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
  (spawn (fun number -> "thread " ^ string_of_int number) !running.domain work).number

;;#missing
  "kill wait_read wait_write wait_timed_read wait_timed_write select wait_pid sigmask
   wait_signal"
