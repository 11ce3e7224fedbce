(* Exceptions as text, and their backtraces. *)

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
    "File \"" ^ file ^ "\", line " ^ string_of_int line ^ ", characters " ^ string_of_int column
    ^ "-" ^ string_of_int (column + width) ^ ": " ^ what
  in
  let rec arguments i =
    _argument (_field failure i) ^ if i + 1 >= _size failure then "" else ", " ^ arguments (i + 1)
  in
  match failure with
  | Out_of_memory -> "Out of memory"
  | Stack_overflow -> "Stack overflow"
  | Match_failure place -> located place 5 "Pattern matching failed"
  | Undefined_recursive_module place -> located place 6 "Undefined recursive module"
  | Assert_failure place -> located place 6 "Assertion failed"
  | _ -> if _count failure = 0 then _name failure else _name failure ^ "(" ^ arguments 1 ^ ")"

let _shown_plainly = to_string_default

let rec use_printers failure =
  let rec first = function
    | [] -> (
        match failure with
        | Fun.Finally_raised inner -> Some ("Fun.Finally_raised: " ^ to_string inner)
        | _ -> None)
    | printer :: rest ->
      ( match printer failure with Some text -> Some text | None | (exception _) -> first rest)
  in
  first !_printers

and to_string failure =
  match use_printers failure with Some text -> text | None -> to_string_default failure

let _report failure = prerr_endline ("Uncaught exception: " ^ to_string failure)
let print f x = try f x with failure -> _report failure; raise failure
let catch f x = try f x with failure -> _report failure; exit 2

(* The machine's `backtraces.rs` says what these give. *)
external _latest : unit -> 'backtrace = "backtrace_get"
external _set_latest : 'backtrace -> unit = "backtrace_set"
external _continuation : unit -> 'continuation = "continuation_here"
external _waiting_frame : 'continuation -> int * 'continuation = "waiting_frame"
external _place : int -> string * string * int * int * int * int * int * bool = "place_of"
external _are_empty : bool = "legacy_has_empty_backtraces"

let backtrace_status () = _latest () != false
let record_backtrace on = if on <> backtrace_status () then _set_latest on

(* A raw backtrace is an array of slots, and a slot is the number of an instruction. As in OCaml, it has 1,024 at
   most. *)
let _longest = 1024
let _has_place slot = let _, file, _, _, _, _, _, _ = _place slot in file <> ""

(* Puts the slots of up to [count] frames before others, last first. *)
let rec _frames count continuation slots =
  match _waiting_frame continuation with
  | slot, next when count > 0 && slot >= 0 ->
    _frames (count - 1) next (if _has_place slot then slot :: slots else slots)
  | _ -> slots

let get_raw_backtrace () =
  let rec stages later = function
    | backtrace when backtrace == true || backtrace == false -> later
    | backtrace -> let _, _, _, _, earlier = backtrace in stages (backtrace :: later) earlier
  in
  let add slots (_, raised_at, continuation, count, _) =
    if raised_at < 0 then List.rev (Array.to_list continuation)
    else _frames (min count _longest) continuation (raised_at :: slots)
  in
  let slots =
    if _are_empty then [] else List.rev (List.fold_left add [] (stages [] (_latest ())))
  in
  Array.of_list (List.filteri (fun index _ -> index < _longest) slots)

let get_callstack count =
  let continuation = _continuation () in
  Array.of_list (if _are_empty then [] else List.rev (_frames count continuation []))

let raise_with_backtrace failure backtrace =
  if backtrace_status () then _set_latest (failure, -1, backtrace, 0, true);
  raise failure

type location =
  { filename : string;
    line_number : int;
    start_char : int;
    end_char : int;
    end_line : int;
    end_col : int }

module Slot = struct
  let is_raise slot = let _, _, _, _, _, _, _, is_raise = _place slot in is_raise
  let is_inline _ = false
  let name slot = let name, _, _, _, _, _, _, _ = _place slot in Some name

  let location slot =
    let _, filename, line_number, start_char, end_line, end_col, length, _ = _place slot in
    if filename = "" then None
    else Some { filename;
                line_number;
                start_char;
                end_char = start_char + length;
                end_line;
                end_col }

  let format index slot =
    let verb =
      match (is_raise slot, index) with
      | true, 0 -> "Raised at"
      | true, _ -> "Re-raised at"
      | false, 0 -> "Raised by primitive operation at"
      | false, _ -> "Called from"
    in
    let describe { filename; line_number; start_char; end_char; end_line; end_col } =
      let lines, last =
        if end_line = line_number || Sys.ocaml_release.major < 5 then
          ("line " ^ string_of_int line_number, end_char)
        else ("lines " ^ string_of_int line_number ^ "-" ^ string_of_int end_line, end_col)
      in
      let characters = string_of_int start_char ^ "-" ^ string_of_int last in
      verb ^ " " ^ Option.get (name slot) ^ " in file \"" ^ filename ^ "\", " ^ lines
      ^ ", characters " ^ characters
    in
    Option.map describe (location slot)
end

let raw_backtrace_to_string backtrace =
  let line index slot = match Slot.format index slot with Some text -> text ^ "\n" | None -> "" in
  String.concat "" (List.mapi line (Array.to_list backtrace))

let print_raw_backtrace channel backtrace =
  if Array.length backtrace > 0 then output_string channel (raw_backtrace_to_string backtrace)
let get_backtrace () = raw_backtrace_to_string (get_raw_backtrace ())
let print_backtrace channel = print_raw_backtrace channel (get_raw_backtrace ())
let raw_backtrace_length = Array.length
let raw_backtrace_entries = _identity
let backtrace_slots backtrace =
  if Array.length backtrace = 0 then None else Some (Array.copy backtrace)
let backtrace_slots_of_raw_entry slot = Some [| slot |]

let get_raw_backtrace_slot backtrace index =
  if index < 0 || index >= Array.length backtrace then
    invalid_arg "Printexc.get_raw_backtrace_slot: index out of bounds";
  backtrace.(index)

let get_raw_backtrace_next_slot _ = None
let convert_raw_backtrace_slot = _identity

(* Without a handler of the program's, the debugger stops where an uncaught exception is raised. *)
external _set_last_resort : (exn -> 'a) -> unit = "set_last_resort"
external _ignores_handler : bool = "legacy_ignores_uncaught_handler"
let _uncaught_handler = ref (fun _ _ -> ())

let _last_resort failure =
  let backtrace = get_raw_backtrace () in
  (try do_at_exit () with _ -> ());
  (try !_uncaught_handler failure backtrace with
   | second ->
     prerr_endline ("Fatal error: exception " ^ Stdlib.Printexc.to_string failure);
     prerr_endline
       ("Fatal error in uncaught exception handler: exception "
        ^ Stdlib.Printexc.to_string second));
  _exit 2

let set_uncaught_exception_handler handler =
  _uncaught_handler := handler;
  if not _ignores_handler then _set_last_resort _last_resort

let default_uncaught_exception_handler failure backtrace =
  prerr_endline ("Fatal error: exception " ^ to_string failure);
  print_raw_backtrace stderr backtrace

external _extension : exn -> 'slot = "extension_of"
external _address : 'a -> int = "address"

let exn_slot_id failure = _address (_extension failure)
let string_of_extension_constructor = to_string_default
