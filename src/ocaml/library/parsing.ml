(* The pushdown automaton that runs the tables that ocamlyacc writes. Its stack is a list, so it leaves no history. *)

exception Parse_error
exception YYexit of Obj.t

type symbol = { state' : int; value' : Obj.t; start' : Lexing.position; stop' : Lexing.position }
type parser_env = symbol list

type parse_tables = {
  actions : (parser_env -> Obj.t) array;
  transl_const : int array;
  transl_block : int array;
  lhs : string;
  len : string;
  defred : string;
  dgoto : string;
  sindex : string;
  rindex : string;
  gindex : string;
  tablesize : int;
  table : string;
  check : string;
  error_function : string -> unit;
  names_const : string;
  names_block : string;
}

external _rank : 'a -> int = "constructor_rank"

let _entry = Lexing._entry
let _no_token = -1
let _end_token = 0
let _error_token = 256

(* After an error, this many tokens must be shifted before the next is reported. *)
let _quiet_shifts = 3

(* The stack and the length of the rule whose action is running, and the code of the token that it can see. *)
let _reducing = ref ([], 0, fun _ -> false)

let _code tables token =
  if Obj.is_int token then tables.transl_const.(_rank token)
  else tables.transl_block.(Obj.tag token)

(* What a packed table has for [key] in the row that starts at [row], or -1. *)
let _lookup tables row key =
  let index = row + key in
  if row <> 0 && index >= 0 && index <= tables.tablesize && _entry tables.check index = key then
    _entry tables.table index
  else -1

let rec _drop count stack =
  match stack with _ :: rest when count > 0 -> _drop (count - 1) rest | _ -> stack
let _nth stack depth =
  match _drop depth stack with symbol :: _ -> symbol | [] -> invalid_arg "index out of bounds"
let peek_val stack depth = (_nth stack depth).value'

let yyparse tables start lexer (lexbuf : Lexing.lexbuf) =
  (* [token] is the code of the token ahead, and [ahead] that token as a symbol. *)
  let rec step stack token ahead quiet =
    let state = (_nth stack 0).state' in
    let rule = _entry tables.defred state in
    if rule <> 0 then reduce stack rule token ahead quiet
    else if token = _no_token then
      let read = lexer lexbuf in
      let value' = if Obj.is_int read then 0 else _part read 0 in
      step stack (_code tables read)
        { state' = 0; value'; start' = lexbuf.lex_start_p; stop' = lexbuf.lex_curr_p } quiet
    else
      let state' = _lookup tables (_entry tables.sindex state) token in
      let rule = _lookup tables (_entry tables.rindex state) token in
      if state' >= 0 then step ({ ahead with state' } :: stack) _no_token ahead (max 0 (quiet - 1))
      else if rule >= 0 then reduce stack rule token ahead quiet
      else (
        if quiet = 0 then tables.error_function "syntax error";
        recover stack token ahead quiet)
  and reduce stack rule token ahead quiet =
    let length = _entry tables.len rule and left_side = _entry tables.lhs rule in
    let rest = _drop length stack and stop' = (_nth stack 0).stop' in
    _reducing := (stack, length, fun other -> _code tables other = token);
    match tables.actions.(rule) stack with
    | exception Parse_error -> recover (_drop (length - 1) stack) token ahead quiet
    | value' ->
      let found = _lookup tables (_entry tables.gindex left_side) (_nth rest 0).state' in
      let state' = if found >= 0 then found else _entry tables.dgoto left_side in
      let start' = if length = 0 then stop' else (_nth stack (length - 1)).start' in
      step ({ state'; value'; start'; stop' } :: rest) token ahead quiet
  and recover stack token ahead quiet =
    match stack with
    | _ when quiet = _quiet_shifts ->
      if token = _end_token then raise Parse_error else step stack _no_token ahead quiet
    | [] | [ _ ] -> raise Parse_error
    | top :: rest ->
      let state' = _lookup tables (_entry tables.sindex top.state') _error_token in
      if state' < 0 then recover rest token ahead quiet
      else step ({ ahead with state' } :: stack) token ahead _quiet_shifts
  in
  let bottom = { state' = 0; value' = 0; start' = lexbuf.lex_curr_p; stop' = lexbuf.lex_curr_p } in
  let outer = !_reducing in
  try step [ bottom ] start bottom 0 with YYexit value -> _reducing := outer; value

let _right_side number = let stack, length, _ = !_reducing in _nth stack (length - number)
let rhs_start_pos number = (_right_side number).start'
let rhs_end_pos number = (_right_side number).stop'
let symbol_end_pos () = let _, length, _ = !_reducing in rhs_end_pos length

(* The start of the first symbol that is not empty. *)
let symbol_start_pos () =
  let _, length, _ = !_reducing in
  let rec from number =
    if number > length then symbol_end_pos ()
    else if rhs_start_pos number <> rhs_end_pos number then rhs_start_pos number
    else from (number + 1)
  in
  from 1

let symbol_start () = (symbol_start_pos ()).pos_cnum
let symbol_end () = (symbol_end_pos ()).pos_cnum
let rhs_start number = (rhs_start_pos number).pos_cnum
let rhs_end number = (rhs_end_pos number).pos_cnum
let is_current_lookahead token = let _, _, is_ahead = !_reducing in is_ahead token
let clear_parser () = ()
let parse_error _ = ()
let _is_tracing = ref false

let set_trace on =
  if on then _warn "Parsing.set_trace prints nothing here; break in the grammar's actions instead";
  let before = !_is_tracing in
  _is_tracing := on;
  before
