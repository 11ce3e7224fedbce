(* Unix is the files of this folder, one after another. This one has its errors. *)

include Internal_errors
include Internal_calendar
module Descriptors = Internal_descriptors
module Signals = Internal_signals
module Waiting = Internal_waiting

exception Unix_error of error * string * string

external _numbers_errors : bool = "legacy_numbers_unix_errors"

let () =
  let quoted text = "\"" ^ _escape text '"' ^ "\"" in
  let name = function
    | EUNKNOWNERR code -> "EUNKNOWNERR " ^ string_of_int code
    | error -> Printexc._name error
  in
  Printexc.register_printer (function
      | Unix_error (error, call, argument) when not _numbers_errors ->
        Some ("Unix.Unix_error(Unix." ^ name error ^ ", " ^ quoted call ^ ", " ^ quoted argument
              ^ ")")
      | _ -> None)

let _fail error name argument = raise (Unix_error (error, name, argument))

let _failing name argument work =
  try work () with
  | Sys_error _ -> _fail (Internal_errors._last ()) name argument
  | Failed error -> _fail error name argument

let _on_path name call path other = _failing name path (fun () -> _system call path other)
let _on_file name call file other =
  _failing name "" (fun () -> _system call (Descriptors.channel file) other)

(* The same for a request that may have to wait. *)
let _waiting_on name call file other =
  _failing name "" (fun () ->
      let entry = Descriptors.entry file in
      Waiting.request entry.Descriptors.modes' call entry.Descriptors.channel' other)

let _numbers all = String.concat " " (List.map string_of_int all)
let _parsed text = List.map int_of_string (List.filter (( <> ) "") (String.split_on_char ' ' text))

(* The bit for each of some constant constructors, by their order. *)
let _bits flags = List.fold_left (fun all flag -> all lor (1 lsl Printexc._rank flag)) 0 flags
let _microseconds seconds = truncate (Float.round (seconds *. 1e6))

let handle_unix_error f x =
  try f x
  with Unix_error (error, name, argument) ->
    let subject = if argument = "" then "" else " on \"" ^ argument ^ "\"" in
    prerr_endline
      (Sys.argv.(0) ^ ": \"" ^ name ^ "\" failed" ^ subject ^ ": " ^ error_message error);
    exit 2
