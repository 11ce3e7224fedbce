(* Formatted input. As in OCaml, a channel is read ahead a kilobyte at a time. *)

exception Scan_failure of string

module Scanning = struct
  type in_channel = {
    mutable text' : string;
    mutable at' : int;
    mutable before' : int;  (* The characters in earlier texts. *)
    mutable lines' : int;
    mutable tokens' : int;
    refill' : unit -> string;
    name' : string;
    close' : unit -> unit;
  }

  type scanbuf = in_channel

  let _make name' text' refill' close' =
    { text'; at' = 0; before' = 0; lines' = 0; tokens' = 0; refill'; name'; close' }
  let _read_stdin () = _read stdin 1024
  let _of_channel name channel =
    _make name "" (fun () -> _read channel 1024) (fun () -> close_in channel)

  let stdin =
    { text' = ""; at' = 0; before' = 0; lines' = 0; tokens' = 0; refill' = _read_stdin; name' = "-";
      close' = ignore }

  let stdib = stdin
  let from_string text = _make "unnamed character string" text (fun () -> "") ignore
  let from_function next =
    _make "unnamed function" "" (fun () -> try _repeat 1 (next ()) with End_of_file -> "") ignore
  let from_channel channel = _of_channel "unnamed Stdlib input channel" channel
  let open_in path = _of_channel path (open_in path)
  let open_in_bin = open_in
  let from_file = open_in
  let from_file_bin = open_in
  let close_in input = input.close' ()
  let name_of_input input = input.name'
  let beginning_of_input input = input.before' + input.at' = 0

  let end_of_input input =
    input.at' = _length input.text'
    && (input.before' <- input.before' + input.at';
        input.at' <- 0;
        input.text' <- input.refill' ();
        input.text' = "")
end

open Scanning

let _peek input = if end_of_input input then raise End_of_file else _get input.text' input.at'

let _take input =
  let c = _peek input in
  input.at' <- input.at' + 1;
  if c = '\n' then input.lines' <- input.lines' + 1;
  c

let _next_is test input = (not (end_of_input input)) && test (_peek input)
let _show c = "'" ^ _escape (_repeat 1 c) '\'' ^ "'"
let _fail message = raise (Scan_failure message)

let rec _expect input c =
  match _peek input with
  | found when found = c -> ignore (_take input)
  | '\r' when c = '\n' -> ignore (_take input); _expect input c
  | found -> _fail ("looking for " ^ _show c ^ ", found " ^ _show found)

let _is_space c = c = ' ' || c = '\t' || c = '\n' || c = '\r'
let _among letters c = _find letters 0 c >= 0
let _is_digit radix c =
  _among (_sub "0123456789aAbBcCdDeEfF" 0 (if radix = 16 then 22 else radix)) c

(* A token under way: its characters, last first, and how many more it may have. *)
type token = { input' : in_channel; mutable taken' : char list; mutable room' : int }

let _accept token test =
  token.room' > 0 && _next_is test token.input'
  && (token.taken' <- _take token.input' :: token.taken'; token.room' <- token.room' - 1; true)

let _accept_all token test = while _accept token test do () done
let _digits token radix = _accept_all token (fun c -> _is_digit radix c || c = '_')

let _integer token letter =
  if letter = 'd' || letter = 'i' then ignore (_accept token (_among "+-"));
  let radix, noun =
    match letter with
    | 'x' | 'X' -> (16, "a valid hexadecimal")
    | 'o' -> (8, "a valid octal")
    | _ -> (10, "a decimal")
  in
  let first = _peek token.input' in
  if not (_accept token (_is_digit radix)) then
    _fail ("character " ^ _show first ^ " is not " ^ noun ^ " digit");
  let prefixed = letter = 'i' && first = '0' && _accept token (_among "xXob") in
  _digits token (if prefixed then 16 else radix);
  (match letter with 'x' | 'X' -> "0x" | 'o' -> "0o" | 'u' -> "0u" | _ -> "") ^ _join token.taken'

let _float token letter precision =
  let reads_hexadecimal = _among "FhH" letter in
  ignore (_peek token.input');
  ignore (_accept token (_among "+-"));
  let radix =
    if reads_hexadecimal && _accept token (( = ) '0') && _accept token (_among "xX") then 16 else 10
  in
  _digits token radix;
  if _accept token (( = ) '.') then (
    let spare = max 0 (token.room' - precision) in
    token.room' <- token.room' - spare; _digits token radix; token.room' <- token.room' + spare);
  if _accept token (_among (if radix = 16 then "pP" else "eE")) then
    (ignore (_accept token (_among "+-")); _digits token 10);
  let text = _join token.taken' in
  if letter = 'F' && radix = 10 && not (List.exists (_among ".eE") token.taken') then
    _fail "no dot or exponent part found in float token";
  float_of_string text

let _escaped input first =
  let rec more count text =
    if count = 0 then text else more (count - 1) (text ^ _repeat 1 (_take input))
  in
  match first with
  | '\\' -> (
      match _take input with
      | 'n' -> '\n' | 't' -> '\t' | 'b' -> '\b' | 'r' -> '\r'
      | ('\\' | '\'' | '"' | ' ') as c -> c
      | 'x' -> _char (int_of_string (more 2 "0x"))
      | '0' .. '9' as c ->
        let digits = more 2 (_repeat 1 c) in
        if int_of_string digits > 255 then _fail ("bad character decimal encoding \\" ^ digits)
        else _char (int_of_string digits)
      | c -> _fail ("illegal escape character " ^ _show c))
  | c -> c

let _quoted input width =
  let start = input.before' + input.at' in
  let rec gather taken =
    if input.before' + input.at' - start >= width then
      _fail "scanning of a String failed: the specified length was too short for token";
    match _take input with
    | '"' -> _join taken
    | '\\' when _among "\r\n" (_peek input) ->
      _expect input '\n';
      while _peek input = ' ' do ignore (_take input) done;
      gather taken
    | c -> gather (_escaped input c :: taken)
  in
  _expect input '"';
  gather []

(* The test for the set of characters that starts at [i], just after its bracket, and where the set ends. *)
let _range format i =
  let negated = _get format i = '^' in
  let first = if negated then i + 1 else i in
  let stop = _find format (first + 1) ']' in
  let rec holds c j =
    j < stop
    && if j + 2 < stop && _get format (j + 1) = '-' then
      (_get format j <= c && c <= _get format (j + 2)) || holds c (j + 3)
    else _get format j = c || holds c (j + 1)
  in
  ((fun c -> holds c first <> negated), stop + 1)

let _at format i = if i < _length format then _get format i else '\000'

let rec _number format i n =
  match _at format i with
  | '0' .. '9' as c -> _number format (i + 1) ((max n 0 * 10) + int_of_char c - 48)
  | _ -> (n, i)

(* Text that passes [test], up to the character that a following [@] names. *)
let _text_up_to token format i test ends_at_space =
  if _at format i = '@' && i + 1 < _length format then (
    let stop = _get format (i + 1) in
    _accept_all token (fun c -> c <> stop && test c);
    if token.room' > 0 && not (end_of_input token.input') then _expect token.input' stop;
    (_join token.taken', if stop = '%' then i + 3 else i + 2))
  else (_accept_all token (fun c -> test c && not (ends_at_space && _is_space c));
        (_join token.taken', i))

let format_from_string text wanted =
  let quoted format = "\"" ^ _escape format '"' ^ "\"" in
  if Internal_format._outline text 0 = Internal_format._outline wanted 0 then text
  else _fail ("bad input: format type mismatch between " ^ quoted text ^ " and " ^ quoted wanted)

(* Reads the conversion whose letter is at [i]. Gives its value and where the format goes on. *)
let _conversion input format i width precision reader =
  let token = { input' = input; taken' = []; room' = (if width < 0 then max_int else width) } in
  match _get format i with
  | ('l' | 'n' | 'L') as size when _among "diuxXo" (_at format (i + 1)) ->
    (_parse (match size with 'l' -> 0l | 'n' -> 0n | _ -> 0L)
         (_integer token (_get format (i + 1))),
     i + 2)
  | ('d' | 'i' | 'u' | 'x' | 'X' | 'o') as letter -> (int_of_string (_integer token letter), i + 1)
  | ('f' | 'e' | 'E' | 'g' | 'G' | 'F' | 'h' | 'H') as letter ->
    (_float token letter (if precision < 0 then max_int else precision), i + 1)
  | 's' -> _text_up_to token format (i + 1) (fun _ -> true) true
  | '[' -> let test, next = _range format (i + 1) in _text_up_to token format next test false
  | 'S' -> (_quoted input token.room', i + 1)
  | '{' ->
    let stop = Internal_format._closing format (i + 1) in
    (format_from_string (_quoted input token.room') (_sub format (i + 1) (stop - i - 1)), stop + 2)
  | 'c' -> ((if width = 0 then _peek input else _take input), i + 1)
  | 'C' ->
    _expect input '\''; let c = _escaped input (_take input) in _expect input '\''; (c, i + 1)
  | 'b' | 'B' ->
    let c = _peek input in
    token.room' <-
      (match c with
       | 't' -> 4
       | 'f' -> 5
       | _ -> _fail ("the character " ^ _show c ^ " cannot start a boolean"));
    _accept_all token (fun c -> not (_is_space c));
    let text = _join token.taken' in
    ((match bool_of_string_opt text with
        | Some b -> b
        | None -> _fail ("invalid boolean '" ^ text ^ "'")),
     i + 1)
  | 'n' -> (input.before' + input.at', i + 1)
  | 'l' -> (input.lines', i + 1)
  | 'N' | 'L' -> (input.tokens', i + 1)
  | 'r' -> (reader () input, i + 1)
  | letter -> invalid_arg ("scanf: bad conversion %" ^ _repeat 1 letter)

let rec _scan input format i reader values =
  let next i = _scan input format i reader values in
  if i >= _length format then _rev_append values []
  else
    match (_get format i, _at format (i + 1)) with
    | ' ', _ -> while _next_is _is_space input do ignore (_take input) done; next (i + 1)
    | '%', (('%' | '@') as c) -> _expect input c; next (i + 2)
    | '%', ',' -> next (i + 2)
    | '%', '!' -> if end_of_input input then next (i + 2) else _fail "end of input not found"
    | '%', flag ->
      let width, i = _number format (if flag = '_' then i + 2 else i + 1) (-1) in
      let precision, i = if _at format i = '.' then _number format (i + 1) 0 else (-1, i) in
      let value, after = _conversion input format i width precision reader in
      if not (_among "nlNL" (_get format (after - 1))) then input.tokens' <- input.tokens' + 1;
      _scan input format after reader (if flag = '_' then values else value :: values)
    | c, _ -> _expect input c; next (i + 1)

let kscanf input on_failure format =
  let run readers receiver =
    let left = ref (_rev_append readers []) in
    let reader () = match !left with first :: rest -> left := rest; first in
    let rec apply f = function [] -> f | value :: rest -> apply (f value) rest in
    match _scan input format 0 reader [] with
    | values -> apply receiver values
    | exception ((Scan_failure _ | Failure _ | End_of_file) as failure) -> on_failure input failure
  in
  let rec take_readers i readers =
    match _find format i '%' with
    | -1 -> run readers
    | i when _at format (i + 1) = 'r' || (_at format (i + 1) = '_' && _at format (i + 2) = 'r') ->
      fun reader -> take_readers (i + 2) (reader :: readers)
    | i -> take_readers (i + 2) readers
  in
  take_readers 0 []

let _report input = function
  | Scan_failure message | Failure message ->
    _fail ("scanf: bad input at char number " ^ string_of_int (input.before' + input.at') ^ ": "
           ^ message)
  | other -> raise other

let bscanf input format = kscanf input _report format
let ksscanf text on_failure format = kscanf (from_string text) on_failure format
let sscanf text format = bscanf (from_string text) format
let scanf format = bscanf stdin format
let _channels = ref []

let _scanning channel =
  match List.assoc_opt channel !_channels with
  | Some input -> input
  | None -> let input = from_channel channel in _channels := (channel, input) :: !_channels; input

let fscanf channel format = bscanf (_scanning channel) format
let kfscanf channel on_failure format = kscanf (_scanning channel) on_failure format

let bscanf_opt input format receiver =
  match _scan input format 0 ignore [] with
  | values -> Some (List.fold_left (fun f value -> f value) receiver values)
  | exception (Scan_failure _ | Failure _ | End_of_file) -> None

let sscanf_opt text format receiver = bscanf_opt (from_string text) format receiver
let scanf_opt format receiver = bscanf_opt stdin format receiver
let bscanf_format input wanted receiver =
  bscanf input "%S" (fun text -> receiver (format_from_string text wanted))
let sscanf_format text wanted receiver =
  sscanf text "%S" (fun text -> receiver (format_from_string text wanted))
let unescaped text = sscanf ("\"" ^ text ^ "\"") "%S%!" _identity
