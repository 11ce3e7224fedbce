(* Exceptions as text. The debugger has the backtraces, so those here are empty. *)

external _name : 'a -> string = "constructor_name"
external _rank : 'a -> int = "constructor_rank"
external _count : 'a -> int = "part_count"

(* An exception as OCaml lays it out: its constructor, and then its arguments or the fields of its record. *)
external _size : 'a -> int = "block_size"
external _field : 'a -> int -> 'b = "block_get"

let _printers = ref []
let register_printer printer = _printers := printer :: !_printers
let exn_slot_name failure = _name failure

(* As in OCaml, which has no types at this point either, only numbers and strings are shown. *)
let _argument value =
  match _kind value with
  | 0 -> string_of_int value
  | 1 -> string_of_int (int_of_char value)
  | 2 -> string_of_int (_rank value)
  | 3 -> "\"" ^ _escape value '"' ^ "\""
  | 4 -> string_of_float value
  | _ -> "_"

let to_string_default failure =
  let located (file, line, column) width what =
    "File \"" ^ file ^ "\", line " ^ string_of_int line ^ ", characters " ^ string_of_int column ^ "-" ^ string_of_int (column + width) ^ ": " ^ what
  in
  let rec arguments i = _argument (_field failure i) ^ if i + 1 >= _size failure then "" else ", " ^ arguments (i + 1) in
  match failure with
  | Out_of_memory -> "Out of memory"
  | Stack_overflow -> "Stack overflow"
  | Match_failure place -> located place 5 "Pattern matching failed"
  | Undefined_recursive_module place -> located place 6 "Undefined recursive module"
  | Assert_failure place -> located place 6 "Assertion failed"
  | _ -> if _count failure = 0 then _name failure else _name failure ^ "(" ^ arguments 1 ^ ")"

let rec use_printers failure =
  let rec first = function
    | [] -> (
        match failure with
        | Fun.Finally_raised inner -> Some ("Fun.Finally_raised: " ^ to_string inner)
        | _ when _name failure = "Stdlib.Effect.Unhandled" -> Some (_name failure ^ "(" ^ to_string_default (_field failure 1) ^ ")")
        | _ -> None)
    | printer :: rest -> ( match printer failure with Some text -> Some text | None | (exception _) -> first rest)
  in
  first !_printers

and to_string failure = match use_printers failure with Some text -> text | None -> to_string_default failure

let _report failure = prerr_endline ("Uncaught exception: " ^ to_string failure)
let print f x = try f x with failure -> _report failure; raise failure
let catch f x = try f x with failure -> _report failure; exit 2
let _recording = ref false
let record_backtrace on = _recording := on
let backtrace_status () = !_recording
let get_backtrace () = ""
let print_backtrace _ = ()
let get_raw_backtrace () = ()
let get_callstack _ = ()
let raw_backtrace_to_string _ = ""
let print_raw_backtrace _ _ = ()
let raise_with_backtrace failure _ = raise failure
let raw_backtrace_length _ = 0
let raw_backtrace_entries _ = [||]
let backtrace_slots _ = None
let backtrace_slots_of_raw_entry _ = None
let get_raw_backtrace_slot _ _ = invalid_arg "Printexc.get_raw_backtrace_slot: index out of bounds"
let get_raw_backtrace_next_slot _ = None
let convert_raw_backtrace_slot = _identity

type location = { filename : string; line_number : int; start_char : int; end_char : int }

module Slot = struct
  let is_raise _ = false
  let is_inline _ = false
  let location _ = None
  let name _ = None
  let format _ _ = None
end

(* The debugger stops at an uncaught exception, where it was raised, so no handler ever runs. *)
let set_uncaught_exception_handler _ = ()
let default_uncaught_exception_handler failure _ = prerr_endline ("Fatal error: exception " ^ to_string failure)

external _extension : exn -> 'slot = "extension_of"
external _address : 'a -> int = "address"

let exn_slot_id failure = _address (_extension failure)
let string_of_extension_constructor = to_string_default
