(* What every program starts with. It uses no other module, so that starting costs little.
   Throughout the library, names that start with [_] are private. *)

external raise : exn -> 'a = "%raise"
external raise_notrace : exn -> 'a = "%raise"
exception Exit
let failwith message = raise (Failure message)
let invalid_arg message = raise (Invalid_argument message)
type ('a, 'b) result = Ok of 'a | Error of 'b

external ( = ) : 'a -> 'a -> bool = "%equal"
external ( <> ) : 'a -> 'a -> bool = "%notequal"
external ( < ) : 'a -> 'a -> bool = "%lessthan"
external ( > ) : 'a -> 'a -> bool = "%greaterthan"
external ( <= ) : 'a -> 'a -> bool = "%lessequal"
external ( >= ) : 'a -> 'a -> bool = "%greaterequal"
external compare : 'a -> 'a -> int = "%compare"
external min : 'a -> 'a -> 'a = "min"
external max : 'a -> 'a -> 'a = "max"
external ( == ) : 'a -> 'a -> bool = "%eq"
external ( != ) : 'a -> 'a -> bool = "%noteq"
external not : bool -> bool = "%boolnot"
external ( && ) : bool -> bool -> bool = "%sequand"
external ( || ) : bool -> bool -> bool = "%sequor"
let ( & ) = ( && )
let ( or ) = ( || )
external ( |> ) : 'a -> ('a -> 'b) -> 'b = "%revapply"
external ( @@ ) : ('a -> 'b) -> 'a -> 'b = "%apply"
external ignore : 'a -> unit = "%ignore"
(* A recording of version 1 needs the library to behave as it did then. Each of these is described in legacy.rs. *)
external _has_old_trees : bool = "legacy_has_old_trees"
external _sorts_arrays_as_lists : bool = "legacy_sorts_arrays_as_lists"
external _folds_over_snapshot : bool = "legacy_folds_over_snapshot"
external _never_collects : bool = "legacy_never_collects"
external _keeps_output_open : bool = "legacy_keeps_output_open"
external _passes_command_output_by : bool = "legacy_passes_command_output_by"
external _has_only_files : bool = "legacy_has_only_files"
external _identity : 'a -> 'a = "%identity"
external _is_five : bool = "constant_is_five"

(* Gives a top-level value of the library that is not a constant. [cell] has the function that
   computes it, until it has the value. *)
let _computed cell =
  match cell.contents with
  | true, value -> value
  | _, compute ->
    let value = compute () in
    cell.contents <- (true, value);
    value

external fst : 'a * 'b -> 'a = "first"
external snd : 'a * 'b -> 'b = "second"

external ref : 'a -> 'a ref = "make_ref"
external ( ! ) : 'a ref -> 'a = "dereference"
external ( := ) : 'a ref -> 'a -> unit = "assign"
external incr : int ref -> unit = "increment"
external decr : int ref -> unit = "decrement"

external ( ~- ) : int -> int = "%negint"
let ( ~+ ) = _identity
external ( + ) : int -> int -> int = "%addint"
external ( - ) : int -> int -> int = "%subint"
external ( * ) : int -> int -> int = "%mulint"
external ( / ) : int -> int -> int = "%divint"
external ( mod ) : int -> int -> int = "%modint"
external abs : int -> int = "abs"
external ( land ) : int -> int -> int = "%andint"
external ( lor ) : int -> int -> int = "%orint"
external ( lxor ) : int -> int -> int = "%xorint"
external ( lsl ) : int -> int -> int = "%lslint"
external ( lsr ) : int -> int -> int = "%lsrint"
external ( asr ) : int -> int -> int = "%asrint"
let succ n = n + 1
let pred n = n - 1
let lnot n = n lxor -1
let max_int = 4611686018427387903
let min_int = -4611686018427387904

external ( ~-. ) : float -> float = "%negfloat"
let ( ~+. ) = _identity
external ( +. ) : float -> float -> float = "%addfloat"
external ( -. ) : float -> float -> float = "%subfloat"
external ( *. ) : float -> float -> float = "%mulfloat"
external ( /. ) : float -> float -> float = "%divfloat"
external ( ** ) : float -> float -> float = "pow"
external sqrt : float -> float = "sqrt"
external exp : float -> float = "exp"
external expm1 : float -> float = "expm1"
external log : float -> float = "log"
external log10 : float -> float = "log10"
external log1p : float -> float = "log1p"
external cos : float -> float = "cos"
external sin : float -> float = "sin"
external tan : float -> float = "tan"
external acos : float -> float = "acos"
external asin : float -> float = "asin"
external atan : float -> float = "atan"
external atan2 : float -> float -> float = "atan2"
external hypot : float -> float -> float = "hypot"
external cosh : float -> float = "cosh"
external sinh : float -> float = "sinh"
external tanh : float -> float = "tanh"
external acosh : float -> float = "acosh"
external asinh : float -> float = "asinh"
external atanh : float -> float = "atanh"
external ceil : float -> float = "ceil"
external floor : float -> float = "floor"
external abs_float : float -> float = "%absfloat"
external copysign : float -> float -> float = "copysign"
external mod_float : float -> float -> float = "fmod"
external ldexp : float -> int -> float = "ldexp"
external float_of_int : int -> float = "%floatofint"
external int_of_float : float -> int = "%intoffloat"
external _trunc : float -> float = "trunc"
let float = float_of_int
let truncate = int_of_float
let infinity = 1e999
let neg_infinity = -1e999
external nan : float = "constant_nan"
let max_float = 1.7976931348623157e308
let min_float = 2.2250738585072014e-308
let epsilon_float = 2.220446049250313e-16
type fpclass = FP_normal | FP_subnormal | FP_zero | FP_infinite | FP_nan

let classify_float x =
  let size = abs_float x in
  if x <> x then FP_nan
  else if size = infinity then FP_infinite
  else if size = 0. then FP_zero
  else if size < min_float then FP_subnormal
  else FP_normal

let modf x = (copysign (if abs_float x = infinity then 0. else x -. _trunc x) x, _trunc x)

let frexp x =
  let rec settle exponent =
    let fraction = ldexp x (-exponent) in
    if abs_float fraction >= 1. then settle (exponent + 1) else (fraction, exponent)
  in
  if x = 0. || x -. x <> 0. then (x, 0) else settle (truncate (log (abs_float x) /. log 2.) - 2)

external ( ^ ) : string -> string -> string = "string_append"
external int_of_char : char -> int = "char_code"
external _char : int -> char = "char_of_code"
external _length : string -> int = "%string_length"
external _get : string -> int -> char = "%string_safe_get"
external _sub : string -> int -> int -> string = "string_sub"
external _repeat : int -> char -> string = "string_repeat"
external _find : string -> int -> char -> int = "string_find"
external _escape : string -> char -> string = "string_escape"
external _join_short : 'piece list -> string = "string_join"

(* It gives [()] for a long list, or a long result. *)
external _join_if_small : 'piece list -> string = "string_join_if_small"

(* Stops the run unless the budget has room for a string of this length, before any work is spent on its pieces. *)
external _reserve : int -> unit = "reserve"
external _parse : 'number -> string -> 'number = "parse_number"
external _convert : 'a -> 'b -> 'a = "convert"
external _format_number : string -> int -> 'number -> string = "format_number"
external _part : 'a -> int -> 'b = "part_get"
external _set_part : 'a -> int -> 'b -> unit = "part_set"
external _kind : 'a -> int = "kind_of"
external _bytes_chunk : bytes -> int -> int -> string = "bytes_chunk"
external _set : 'a array -> int -> 'a -> unit = "%array_safe_set"
external _text : 'number -> string = "number_text"

let rec _rev_append list onto =
  match list with [] -> onto | x :: rest -> _rev_append rest (x :: onto)
let ( @ ) first second =
  match second with [] -> first | _ -> _rev_append (_rev_append first []) second

(* Joins the first [count] of some strings and characters, which come last first. *)
let rec _join_some count pieces taken =
  match pieces with
  | piece :: rest when count > 0 -> _join_some (count - 1) rest (piece :: taken)
  | _ -> _join_short (_rev_append taken []) :: pieces

(* Joins any number of them. A transition joins at most a thousand. *)
let _join pieces =
  let small = _join_if_small pieces in
  if small != () then small
  else begin
    let rec groups joined = function
      | [] -> _rev_append joined []
      | pieces ->
        ( match _join_some 1000 pieces [] with group :: rest -> groups (group :: joined) rest)
    in
    let rec total sum = function
      | [] -> sum | piece :: rest -> total (sum + if _kind piece = 3 then _length piece else 1) rest
    in
    let rec join pieces = match groups [] pieces with [ whole ] -> whole | fewer -> join fewer in
    _reserve (total 0 pieces);
    join pieces
  end

let _bytes_sub bytes start length =
  let rec gather pieces start left =
    let piece = _bytes_chunk bytes start left in
    let got = _length piece in
    if got = left then _join (piece :: pieces)
    else gather (piece :: pieces) (start + got) (left - got)
  in
  if length <= 1024 then _bytes_chunk bytes start length else gather [] start length

let _in_range start length limit = start >= 0 && length >= 0 && start <= limit - length
let _optional f x = try Some (f x) with Failure _ | Not_found | End_of_file -> None
let char_of_int code = if code < 0 || code > 255 then invalid_arg "char_of_int" else _char code
external _hash : int -> int -> 'a -> int = "hash"

(* The walk's two limits go as one integer: 10 meaningful parts, among 100. *)
let _seeded_hash seed value = _hash ((10 * 1024) + 100) seed value
let string_of_bool b = if b then "true" else "false"
let bool_of_string_opt = function "true" -> Some true | "false" -> Some false | _ -> None
let bool_of_string text =
  match bool_of_string_opt text with Some b -> b | None -> invalid_arg "bool_of_string"
let string_of_int n = _text (n + 0)
let string_of_float x = _text (x *. 1.)

let valid_float_lexem text =
  let rec is_whole i =
    i = _length text || match _get text i with '0' .. '9' | '-' -> is_whole (i + 1) | _ -> false
  in
  if is_whole 0 then text ^ "." else text

let int_of_string text = _parse 0 text
let float_of_string text = _parse 0. text
let int_of_string_opt text = _optional int_of_string text
let float_of_string_opt text = _optional float_of_string text
let ( ^^ ) first second = first ^ "%," ^ second
let format_of_string = _identity
let string_of_format = _identity

external _print : 'piece -> unit = "print"
external _system : string -> 'a -> 'b -> 'answer = "system"
type channel = Channel of int [@@custom']

type open_flag =
  | Open_rdonly | Open_wronly | Open_append | Open_creat | Open_trunc | Open_excl | Open_binary
  | Open_text | Open_nonblock

(* Once there are threads, signals or pipes, [Internal_waiting] takes over the requests that may have to wait. *)
let _transfer = ref ()
let _waiting name subject operand =
  if !_transfer == () then _system name subject operand else !_transfer name subject operand

let stdin = Channel 0
let stdout = Channel 1
let stderr = Channel 2

external _open_write : int = "constant_open_WRITE"
external _open_append : int = "constant_open_APPEND"
external _open_create : int = "constant_open_CREATE"
external _open_truncate : int = "constant_open_TRUNCATE"
external _open_exclusive : int = "constant_open_EXCLUSIVE"
external _open_read_too : int = "constant_open_READ_TOO"
external _open_non_blocking : int = "constant_open_NON_BLOCKING"
external _open_permission : int = "constant_open_PERMISSION"

let _open path flags permissions =
  let bit = function
    | Open_wronly -> _open_write
    | Open_append -> _open_append
    | Open_creat -> _open_create
    | Open_trunc -> _open_truncate
    | Open_excl -> _open_exclusive
    | Open_nonblock when not _has_only_files -> _open_non_blocking
    | _ -> 0
  in
  let rec bits = function [] -> 0 | flag :: rest -> bit flag lor bits rest in
  _waiting "open" path (bits flags lor (permissions * _open_permission))

let open_out_gen flags permissions path = Channel (_open path flags permissions)
let open_in_gen = open_out_gen
let open_out path = open_out_gen [ Open_wronly; Open_creat; Open_trunc ] 0o666 path
let open_in path = open_in_gen [] 0 path
let open_out_bin = open_out
let open_in_bin = open_in
let flush (Channel number) = if number > 2 then ignore (_waiting "flush" number 0)
let flush_all () = ignore (_system "flush" (-1) 0)
let output_string (Channel number) text =
  if number = 1 then _print text else ignore (_waiting "write" number text)
let output_char channel c = output_string channel (_repeat 1 c)
let output_byte channel code = output_char channel (_char code)
let output_bytes channel bytes = output_string channel (_bytes_sub bytes 0 (_length bytes))

let output channel bytes start length =
  if _in_range start length (_length bytes) then
    output_string channel (_bytes_sub bytes start length)
  else invalid_arg "output"

let output_substring channel text start length =
  if _in_range start length (_length text) then output_string channel (_sub text start length)
  else invalid_arg "output_substring"

let output_binary_int channel n =
  for byte = 3 downto 0 do output_byte channel (n asr (8 * byte)) done
let seek_out (Channel number) position = ignore (_system "seek" number position)
let pos_out (Channel number) = _system "position" number 0
let out_channel_length (Channel number) = _system "length" number 0

let close_out (Channel number) =
  ignore (_waiting "close" number 0);
  if number = 1 && not _keeps_output_open then ignore (_system "close_output" number 0)

let close_out_noerr channel = try close_out channel with _ -> ()
let set_binary_mode_out _ _ = ()
let seek_in = seek_out
let pos_in = pos_out
let in_channel_length = out_channel_length
let close_in = close_out
let close_in_noerr = close_out_noerr
let set_binary_mode_in = set_binary_mode_out
let input_line (Channel number) = _waiting "read_line" number 0

(* Up to [most] bytes, and none only at the end. *)
let _read (Channel number) most = if most = 0 then "" else _waiting "read" number (min most 65536)
let input_char channel = match _read channel 1 with "" -> raise End_of_file | text -> _get text 0
let input_byte channel = int_of_char (input_char channel)

let input_binary_int channel =
  let rec more left n =
    if left = 0 then n else more (left - 1) ((n lsl 8) lor input_byte channel)
  in
  (more 4 0 lsl 31) asr 31

(* It writes the start of a text within one page of 256, at [onto * 512 + count]. *)
external _write : bytes -> int -> string -> unit = "bytes_write"

let rec _blit text from bytes onto count =
  if count > 0 then begin
    let size = min count (256 - (onto land 255)) in
    _write bytes ((onto * 512) + size) (if from = 0 then text else _sub text from size);
    _blit text (from + size) bytes (onto + size) (count - size)
  end

let _store text bytes start = _blit text 0 bytes start (_length text)

(* A copy that goes forwards within the same bytes would overwrite what it has yet to read. *)
let _move source from target onto count =
  if source == target && from < onto then _blit (_bytes_sub source from count) 0 target onto count
  else _blit source from target onto count

let rec _fill bytes start count c =
  if count > 0 then begin
    let size = min count 256 in
    _blit (_repeat size c) 0 bytes start size;
    _fill bytes (start + size) (count - size) c
  end

let input channel bytes start length =
  if not (_in_range start length (_length bytes)) then invalid_arg "input";
  let text = _read channel length in
  _store text bytes start;
  _length text

let _read_up_to channel length =
  let rec gather pieces left =
    match _read channel left with
    | "" -> _join pieces
    | piece -> gather (piece :: pieces) (left - _length piece)
  in
  gather [] length

let really_input_string channel length =
  if length < 0 || length >= 1 lsl 57 - 8 then invalid_arg "Bytes.create";
  _reserve length;
  let text = _read_up_to channel length in
  if _length text < length then raise End_of_file else text

let really_input channel bytes start length =
  if not (_in_range start length (_length bytes)) then invalid_arg "really_input";
  let rec fill start left =
    if left > 0 then
      match input channel bytes start left with
      | 0 -> raise End_of_file
      | count -> fill (start + count) (left - count)
  in
  fill start length

let unsafe_really_input = really_input

module LargeFile = struct
  let seek_out channel position = seek_out channel (_convert 0 position)
  let pos_out channel = _convert 0L (pos_out channel)
  let out_channel_length channel = _convert 0L (out_channel_length channel)
  let seek_in = seek_out
  let pos_in = pos_out
  let in_channel_length = out_channel_length
end

let print_string text = ignore (_length text); _print text
let print_char c = ignore (int_of_char c); _print c
let print_bytes bytes = output_bytes stdout bytes
let print_int n = _print (string_of_int n)
let print_float x = _print (string_of_float x)
let print_endline text = _print (text ^ "\n")
let print_newline () = _print '\n'
let prerr_string text = output_string stderr text
let prerr_char c = output_char stderr c
let prerr_bytes bytes = output_bytes stderr bytes
let prerr_int n = prerr_string (string_of_int n)
let prerr_float x = prerr_string (string_of_float x)
let prerr_endline text = prerr_string (text ^ "\n")
let prerr_newline () = prerr_string "\n"
let read_line () = input_line stdin
let read_int () = int_of_string (read_line ())
let read_float () = float_of_string (read_line ())
let read_int_opt () = int_of_string_opt (read_line ())
let read_float_opt () = float_of_string_opt (read_line ())

external _exit : int -> 'a = "exit"
let _exit_work = ref []

(* Format's own, which goes after all of the program's. *)
let _flush_formatters = ref ignore
let at_exit work = _exit_work := work :: !_exit_work

let rec do_at_exit () =
  match !_exit_work with
  | [] -> !_flush_formatters ()
  | work :: rest -> _exit_work := rest; work (); do_at_exit ()

let do_domain_local_at_exit = ref ignore
let exit code = do_at_exit (); _exit code
let _undefined_recursive_module _ = raise (Undefined_recursive_module ("", 0, 0))

(* Stands for a function of a recursive module until that has been made. *)
let _forward cell x = !cell x

(* Once there are threads, the scheduler puts its own here. *)
let _sleep_alone seconds = ignore (_system "sleep" 0 (truncate (seconds *. 1e6)))
let _sleep = ref _sleep_alone

(* [Internal_waiting] puts a function here once [Sys.command] must let other threads and signal handlers run. *)
let _run_command = ref ()

(* What [Callback.register] has been given since the last call of C, last first. *)
let _named_values = ref []

(* What OCaml 5's library keeps for each domain. A field is [()] until a domain other than the main one needs it. *)
type domain_state =
  { mutable random' : 'state; mutable formatters' : 'formatters; mutable flush' : unit -> unit }

let _main_domain_state = { random' = (); formatters' = (); flush' = ignore }
let _domain_state = ref _main_domain_state
external _has_no_terminals : bool = "legacy_has_no_terminals"
let _is_terminal (Channel number) = (not _has_no_terminals) && _system "is_terminal" number 0 = 1

(* For what cekr can only approximate. The user is told once. *)
let _warn text = ignore (_system "warn" text 0)

(* Stops the program, saying that cekr cannot do this. *)
external _lacking : string -> 'a = "lacking"

(* These need Marshal, so the table of externals says where they are. *)
;;#missing "output_value input_value"
