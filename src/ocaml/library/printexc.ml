(* Exceptions as text. The debugger has the backtraces, so those here are empty. *)

external _name : 'a -> string = "constructor_name"
external _rank : 'a -> int = "constructor_rank"
external _count : 'a -> int = "part_count"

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
  let rec arguments i = _argument (_part failure i) ^ if i + 1 = _count failure then "" else ", " ^ arguments (i + 1) in
  match failure with
  | Out_of_memory -> "Out of memory"
  | Stack_overflow -> "Stack overflow"
  | Match_failure place -> located place 5 "Pattern matching failed"
  | Undefined_recursive_module place -> located place 6 "Undefined recursive module"
  | Assert_failure place -> located place 6 "Assertion failed"
  | _ -> if _count failure = 0 then _name failure else _name failure ^ "(" ^ arguments 0 ^ ")"

let use_printers failure =
  let rec first = function
    | [] -> None
    | printer :: rest -> ( match printer failure with Some text -> Some text | None | (exception _) -> first rest)
  in
  first !_printers

let to_string failure = match use_printers failure with Some text -> text | None -> to_string_default failure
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
let raw_backtrace_to_string () = ""
let print_raw_backtrace _ () = ()
let raise_with_backtrace failure () = raise failure
