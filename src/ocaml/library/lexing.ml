(* Buffers for lexers, and the automaton that runs the tables that ocamllex writes. *)

type position = { pos_fname : string; pos_lnum : int; pos_bol : int; pos_cnum : int }

type lexbuf = {
  refill_buff : lexbuf -> unit;
  mutable lex_buffer : bytes;
  mutable lex_buffer_len : int;
  mutable lex_abs_pos : int;
  mutable lex_start_pos : int;
  mutable lex_curr_pos : int;
  mutable lex_last_pos : int;
  mutable lex_last_action : int;
  mutable lex_eof_reached : bool;
  mutable lex_mem : int array;
  mutable lex_start_p : position;
  mutable lex_curr_p : position;
}

type lex_tables = {
  lex_base : string;
  lex_backtrk : string;
  lex_default : string;
  lex_trans : string;
  lex_check : string;
  lex_base_code : string;
  lex_backtrk_code : string;
  lex_default_code : string;
  lex_trans_code : string;
  lex_check_code : string;
  lex_code : string;
}

let dummy_pos = { pos_fname = ""; pos_lnum = 0; pos_bol = 0; pos_cnum = -1 }
let _first_position = { pos_fname = ""; pos_lnum = 1; pos_bol = 0; pos_cnum = 0 }

let _make with_positions refill_buff text lex_eof_reached =
  let position = if with_positions then _first_position else dummy_pos in
  { refill_buff;
    lex_buffer = Bytes.of_string text;
    lex_buffer_len = _length text;
    lex_abs_pos = 0;
    lex_start_pos = 0;
    lex_curr_pos = 0;
    lex_last_pos = 0; lex_last_action = 0; lex_eof_reached; lex_mem = [||]; lex_start_p = position;
    lex_curr_p = position }

(* Drops what comes before the current lexeme, and adds [text]. *)
let _append lexbuf text =
  let dropped = lexbuf.lex_start_pos in
  let kept = _bytes_sub lexbuf.lex_buffer dropped (lexbuf.lex_buffer_len - dropped) in
  if text = "" then lexbuf.lex_eof_reached <- true
  else (
    lexbuf.lex_buffer <- Bytes.of_string (kept ^ text);
    lexbuf.lex_buffer_len <- _length kept + _length text;
    lexbuf.lex_abs_pos <- lexbuf.lex_abs_pos + dropped;
    lexbuf.lex_start_pos <- 0;
    lexbuf.lex_curr_pos <- lexbuf.lex_curr_pos - dropped;
    lexbuf.lex_last_pos <- lexbuf.lex_last_pos - dropped;
    Array.iteri (fun i place -> if place >= 0 then lexbuf.lex_mem.(i) <- place - dropped)
      lexbuf.lex_mem)

let _chunk = 512

let from_string ?(with_positions = true) text =
  _make with_positions (fun lexbuf -> lexbuf.lex_eof_reached <- true) text true
let from_channel ?(with_positions = true) channel =
  _make with_positions (fun lexbuf -> _append lexbuf (_read channel _chunk)) "" false

let from_function ?(with_positions = true) read =
  let room = Bytes.create _chunk in
  _make with_positions (fun lexbuf -> _append lexbuf (_bytes_sub room 0 (max 0 (read room _chunk))))
    "" false

let with_positions lexbuf = lexbuf.lex_curr_p != dummy_pos
let set_filename lexbuf pos_fname = lexbuf.lex_curr_p <- { lexbuf.lex_curr_p with pos_fname }

let set_position lexbuf position =
  lexbuf.lex_curr_p <- { position with pos_fname = lexbuf.lex_curr_p.pos_fname };
  lexbuf.lex_abs_pos <- position.pos_cnum

let sub_lexeme lexbuf start stop = Bytes.sub_string lexbuf.lex_buffer start (stop - start)
let sub_lexeme_opt lexbuf start stop =
  if start >= 0 then Some (sub_lexeme lexbuf start stop) else None
let sub_lexeme_char lexbuf place = _get lexbuf.lex_buffer place
let sub_lexeme_char_opt lexbuf place =
  if place >= 0 then Some (sub_lexeme_char lexbuf place) else None
let lexeme lexbuf = sub_lexeme lexbuf lexbuf.lex_start_pos lexbuf.lex_curr_pos
let lexeme_char lexbuf index = sub_lexeme_char lexbuf (lexbuf.lex_start_pos + index)
let lexeme_start_p lexbuf = lexbuf.lex_start_p
let lexeme_end_p lexbuf = lexbuf.lex_curr_p
let lexeme_start lexbuf = lexbuf.lex_start_p.pos_cnum
let lexeme_end lexbuf = lexbuf.lex_curr_p.pos_cnum

let new_line lexbuf =
  let here = lexbuf.lex_curr_p in
  if with_positions lexbuf then
    lexbuf.lex_curr_p <- { here with pos_lnum = here.pos_lnum + 1; pos_bol = here.pos_cnum }

let flush_input lexbuf =
  lexbuf.lex_curr_pos <- 0;
  lexbuf.lex_abs_pos <- 0;
  lexbuf.lex_buffer_len <- 0;
  if with_positions lexbuf then
    lexbuf.lex_curr_p <- { _first_position with pos_fname = lexbuf.lex_curr_p.pos_fname }

(* A table is a string of signed 16-bit numbers, low byte first. *)
let _entry table index =
  ((int_of_char (_get table (2 * index)) lsl 47)
   lor (int_of_char (_get table ((2 * index) + 1)) lsl 55)) asr 47

let _end_of_input = 256

(* Runs a list of moves between the cells that hold the places of named parts. A move from no cell stores [place]. *)
let rec _move_cells tables lexbuf offset place =
  let no_cell = 255 and target = int_of_char (_get tables.lex_code offset) in
  if target <> no_cell then (
    let source = int_of_char (_get tables.lex_code (offset + 1)) in
    lexbuf.lex_mem.(target) <- (if source = no_cell then place else lexbuf.lex_mem.(source));
    _move_cells tables lexbuf (offset + 2) place)

let _move_cells_on tables lexbuf state symbol place =
  let index = _entry tables.lex_base_code state + symbol in
  let offset =
    if _entry tables.lex_check_code index = state then _entry tables.lex_trans_code index
    else _entry tables.lex_default_code state
  in
  if offset > 0 then _move_cells tables lexbuf offset place

let _accept lexbuf place action =
  lexbuf.lex_curr_pos <- place;
  if action < 0 then failwith "lexing: empty token" else action

(* Runs a lexer with no named parts for as long as the buffer lasts. *)
external _scan : lex_tables -> bytes -> 'progress -> 'progress = "lexer_scan"

(* The longest match so far ends at [last] and has the action [action]. They reach the buffer only
   before a refill, since every write to it is history that has to be kept. *)
let rec _run has_cells tables lexbuf state place last action =
  if has_cells then _step has_cells tables lexbuf state place last action
  else
    let state, place, last, action, _ =
      _scan tables lexbuf.lex_buffer (state, place, last, action, lexbuf.lex_buffer_len)
    in
    if state < 0 then _accept lexbuf last action
    else _step has_cells tables lexbuf state place last action

and _step has_cells tables lexbuf state place last action =
  let base = _entry tables.lex_base state in
  if base < 0 then (
    if has_cells then _move_cells tables lexbuf (_entry tables.lex_base_code state) (-1);
    _accept lexbuf place (-base - 1))
  else
    let accepted = _entry tables.lex_backtrk state in
    let last = if accepted >= 0 then place else last in
    let action = if accepted >= 0 then accepted else action in
    if has_cells && accepted >= 0 then
      _move_cells tables lexbuf (_entry tables.lex_backtrk_code state) (-1);
    let is_empty = place >= lexbuf.lex_buffer_len in
    if is_empty && not lexbuf.lex_eof_reached then (
      lexbuf.lex_curr_pos <- place;
      lexbuf.lex_last_pos <- last;
      lexbuf.lex_last_action <- action;
      -state - 1)
    else
      let symbol = if is_empty then _end_of_input else int_of_char (_get lexbuf.lex_buffer place) in
      let next =
        if _entry tables.lex_check (base + symbol) = state then
          _entry tables.lex_trans (base + symbol)
        else _entry tables.lex_default state
      in
      if next < 0 then _accept lexbuf last action
      else
        let place = if is_empty then place else place + 1 in
        if has_cells then _move_cells_on tables lexbuf state symbol place;
        if is_empty then lexbuf.lex_eof_reached <- false;
        _run has_cells tables lexbuf next place last action

(* The runtime's primitive. It gives an action, or a negative number with which it is to be called
   again once the buffer has been refilled. *)
let _start has_cells tables state lexbuf =
  let place = lexbuf.lex_curr_pos in
  if state >= 0 then (
    lexbuf.lex_start_pos <- place;
    _run has_cells tables lexbuf state place place (-1))
  else _run has_cells tables lexbuf (-state - 1) place lexbuf.lex_last_pos lexbuf.lex_last_action

let _plain_primitive tables state lexbuf = _start false tables state lexbuf
let _primitive_with_cells tables state lexbuf = _start true tables state lexbuf

let rec _token has_cells tables state lexbuf =
  let result = _start has_cells tables state lexbuf in
  let before = lexbuf.lex_curr_p in
  if result < 0 then (lexbuf.refill_buff lexbuf; _token has_cells tables result lexbuf)
  else (
    if before != dummy_pos then (
      lexbuf.lex_start_p <- before;
      lexbuf.lex_curr_p <- { before with pos_cnum = lexbuf.lex_abs_pos + lexbuf.lex_curr_pos });
    result)

let engine tables state lexbuf = _token false tables state lexbuf
let new_engine tables state lexbuf = _token true tables state lexbuf
