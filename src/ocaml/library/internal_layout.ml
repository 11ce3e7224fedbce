(* The engine of Format: Oppen's pretty-printer. Tokens wait in a queue until their size is known, or until what
   waits is too long for the line whatever comes next. *)

type box = Horizontal' | Vertical' | All_or_none' | Packing' | Structural' | Fitting'

type token =
  | Text' of string
  | Break' of (string * int * string) * (string * int * string)  (* If it fits; if it breaks. *)
  | Open' of box * int
  | Close'
  | Newline'
  | If_newline'
  | Mark' of (unit -> string)  (* Text that takes no room. *)
  | Open_table' | Close_table' | Set_tab' | Tab' of int * int

(* A size that is not yet known is kept as minus the total at the time of queueing. *)
type entry = { token' : token; length' : int; mutable size' : int }

type out_functions = {
  out_string : string -> int -> int -> unit;
  out_flush : unit -> unit;
  out_newline : unit -> unit;
  out_spaces : int -> unit;
  out_indent : int -> unit;
}

type t = {
  mutable out' : out_functions;
  mutable margin' : int;
  mutable least_room' : int;
  mutable most_boxes' : int;
  mutable ellipsis' : string;
  mutable tags' : 'tags;
  mutable work' : work option;
}

and work = {
  waiting' : entry Queue.t;
  mutable unsized' : (int * entry) list;
  mutable boxes' : (box * int) list;
  mutable tables' : int list ref list;
  mutable printed' : int;
  mutable queued' : int;
  mutable room' : int;
  mutable indent' : int;
  mutable depth' : int;
  mutable at_line_start' : bool;
}

let infinite = 1_000_000_010
let most_indent formatter = formatter.margin' - formatter.least_room'
let _write formatter text = formatter.out'.out_string text 0 (_length text)
let _put formatter work size text =
  work.room' <- work.room' - size; _write formatter text; work.at_line_start' <- false
let _put_any formatter work text = if text <> "" then _put formatter work (_length text) text

let _new_line formatter work (before, offset, after) width =
  _put_any formatter work before;
  formatter.out'.out_newline ();
  work.at_line_start' <- true;
  work.indent' <- min (most_indent formatter) (formatter.margin' - width + offset);
  work.room' <- formatter.margin' - work.indent';
  formatter.out'.out_indent work.indent';
  _put_any formatter work after

let _same_line formatter work (before, spaces, after) =
  _put_any formatter work before;
  work.room' <- work.room' - spaces;
  formatter.out'.out_spaces spaces;
  _put_any formatter work after

let _must_break formatter work size (before, offset, _) (box, width) =
  let overflows = size + _length before > work.room' in
  match box with
  | Horizontal' | Fitting' -> false
  | Vertical' | All_or_none' -> true
  | Packing' -> overflows
  | Structural' ->
    (not work.at_line_start') && (overflows || work.indent' > formatter.margin' - width + offset)

let _rest = function [] -> [] | _ :: rest -> rest

let _print formatter work size token =
  let column = formatter.margin' - work.room' in
  match (token, work.boxes', work.tables') with
  | Text' text, _, _ -> _put formatter work size text
  | Mark' text, _, _ -> _write formatter (text ())
  | Open' (box, indent), boxes, _ ->
    (if column > most_indent formatter then
       match boxes with
       | [] -> formatter.out'.out_newline ()
       | ((Fitting' | Horizontal'), _) :: _ -> ()
       | (_, width) :: _ -> if width > work.room' then _new_line formatter work ("", 0, "") width);
    work.boxes' <-
      ((if box = Vertical' || size > work.room' then box else Fitting'), work.room' - indent)
      :: boxes
  | Close', boxes, _ -> work.boxes' <- _rest boxes
  | Newline', [], _ -> formatter.out'.out_newline ()
  | Newline', (_, width) :: _, _ -> _new_line formatter work ("", 0, "") width
  | If_newline', _, _ ->
    if work.indent' <> column && not (Queue.is_empty work.waiting') then (
      let skipped = Queue.take work.waiting' in
      work.printed' <- work.printed' - skipped.length';
      work.room' <- work.room' + skipped.size')
  | Break' (fits, breaks), box :: _, _ ->
    if _must_break formatter work size breaks box then _new_line formatter work breaks (snd box)
    else _same_line formatter work fits
  | Open_table', _, tables -> work.tables' <- ref [] :: tables
  | Close_table', _, tables -> work.tables' <- _rest tables
  | Set_tab', _, tabs :: _ -> tabs := List.merge compare !tabs [ column ]
  | Tab' (spaces, offset), _, tabs :: _ ->
    let tab =
      match (List.filter (fun tab -> tab >= column) !tabs, !tabs) with
      | tab :: _, _ | [], tab :: _ -> tab
      | _ -> column
    in
    if tab >= column then _same_line formatter work ("", tab - column + spaces, "")
    else _new_line formatter work ("", tab + offset, "") formatter.margin'
  | _ -> ()

let rec advance formatter work =
  match Queue.peek_opt work.waiting' with
  | Some entry when entry.size' >= 0 || work.queued' - work.printed' >= work.room' ->
    Queue.drop work.waiting';
    _print formatter work (if entry.size' >= 0 then entry.size' else infinite) entry.token';
    work.printed' <- work.printed' + entry.length';
    advance formatter work
  | _ -> ()

let enqueue work token length size =
  let entry = { token' = token; length' = length; size' = size } in
  work.queued' <- work.queued' + length;
  Queue.add entry work.waiting';
  entry

(* Gives the latest break, or the latest open box, its size. *)
let settle work is_break =
  match work.unsized' with
  | (total, _) :: _ when total < work.printed' -> work.unsized' <- []
  | (_, entry) :: rest when (match entry.token' with Open' _ -> not is_break | _ -> is_break) ->
    entry.size' <- entry.size' + work.queued';
    work.unsized' <- rest
  | _ -> ()

let enqueue_unsized work token length is_break =
  let entry = enqueue work token length (-work.queued') in
  if is_break then settle work true;
  work.unsized' <- (work.queued', entry) :: work.unsized'

(* What the formatter is in the middle of. It starts inside one packing box. *)
let work formatter =
  match formatter.work' with
  | Some work -> work
  | None ->
    let work =
      { waiting' = Queue.create ();
        unsized' = [];
        boxes' = [];
        tables' = [];
        printed' = 1;
        queued' = 1;
        room' = formatter.margin'; indent' = 0; depth' = 1; at_line_start' = true }
    in
    enqueue_unsized work (Open' (Packing', 0)) 0 false;
    formatter.work' <- Some work;
    work
