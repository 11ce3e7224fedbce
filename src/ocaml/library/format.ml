(* Pretty-printing with boxes. The layout itself is Internal_layout's. *)

open Internal_layout
open Internal_format

type formatter = Internal_layout.t
type stag = ..
type stag += String_tag of string
type geometry = { max_indent : int; margin : int }

type formatter_out_functions = out_functions = {
  out_string : string -> int -> int -> unit;
  out_flush : unit -> unit;
  out_newline : unit -> unit;
  out_spaces : int -> unit;
  out_indent : int -> unit;
}

type formatter_stag_functions = {
  mark_open_stag : stag -> string;
  mark_close_stag : stag -> string;
  print_open_stag : stag -> unit;
  print_close_stag : stag -> unit;
}

type tags =
  { marks' : bool; prints' : bool; open' : stag list; functions' : formatter_stag_functions }

let _mark_open = function String_tag name -> "<" ^ name ^ ">" | _ -> ""
let _mark_close = function String_tag name -> "</" ^ name ^ ">" | _ -> ""

let _no_tags =
  { marks' = false; prints' = false; open' = [];
    functions' =
      { mark_open_stag = _mark_open;
        mark_close_stag = _mark_close;
        print_open_stag = ignore;
        print_close_stag = ignore } }

let _functions out_string out_flush =
  let spaces count = if count > 0 then out_string (_repeat count ' ') 0 count in
  { out_string;
    out_flush;
    out_newline = (fun () -> out_string "\n" 0 1);
    out_spaces = spaces;
    out_indent = spaces }

let formatter_of_out_functions out =
  { out' = out; margin' = 78; least_room' = 10; most_boxes' = max_int; ellipsis' = ".";
    tags' = _no_tags; work' = None }

let make_formatter out_string out_flush =
  formatter_of_out_functions (_functions out_string out_flush)
let formatter_of_out_channel channel =
  make_formatter (output_substring channel) (fun () -> flush channel)
let formatter_of_buffer buffer = make_formatter (Buffer.add_substring buffer) ignore
let stdbuf = { Buffer.buffer_length' = 0; pieces' = []; loose' = 0 }

(* The standard formatters must be constants, so each is spelled out by a functor. *)
module Internal_standard (Out : sig val write : string -> unit end) = struct
  let _string text start length = Out.write (_sub text start length)
  let _newline () = Out.write "\n"
  let _spaces count = if count > 0 then Out.write (_repeat count ' ')

  let formatter =
    { out' =
        { out_string = _string;
          out_flush = ignore;
          out_newline = _newline;
          out_spaces = _spaces;
          out_indent = _spaces };
      margin' = 78;
      least_room' = 10; most_boxes' = max_int; ellipsis' = "."; tags' = _no_tags; work' = None }
end

module Internal_out = Internal_standard (struct let write = print_string end)
module Internal_err = Internal_standard (struct let write = prerr_string end)
module Internal_text = Internal_standard (struct let write text = Buffer.add_string stdbuf text end)

let std_formatter = Internal_out.formatter
let err_formatter = Internal_err.formatter
let str_formatter = Internal_text.formatter
let _is_shown formatter work = work.depth' < formatter.most_boxes'

let pp_close_box formatter () =
  let work = work formatter in
  if work.depth' > 1 then (
    if _is_shown formatter work then
      (ignore (enqueue work Close' 0 0); settle work true; settle work false);
    work.depth' <- work.depth' - 1)

let pp_close_stag formatter () =
  match formatter.tags' with
  | { open' = tag :: rest; functions'; marks'; prints' } ->
    formatter.tags' <- { formatter.tags' with open' = rest };
    if marks' then
      ignore (enqueue (work formatter) (Mark' (fun () -> functions'.mark_close_stag tag)) 0 0);
    if prints' then functions'.print_close_stag tag
  | _ -> ()

let _finish formatter newline =
  let work = work formatter in
  while formatter.tags'.open' != [] do pp_close_stag formatter () done;
  while work.depth' > 1 do pp_close_box formatter () done;
  work.queued' <- infinite;
  advance formatter work;
  if newline then formatter.out'.out_newline ();
  formatter.work' <- None

let pp_print_flush formatter () = _finish formatter false; formatter.out'.out_flush ()
let pp_print_newline formatter () = _finish formatter true; formatter.out'.out_flush ()
let _flush_standard () = pp_print_flush std_formatter (); pp_print_flush err_formatter ()

let _work formatter =
  if formatter.work' == None then _flush_formatters := _flush_standard;
  work formatter

let _add formatter token size =
  let work = _work formatter in
  if _is_shown formatter work then (ignore (enqueue work token size size); advance formatter work)

let pp_print_as formatter size text = _add formatter (Text' text) size
let pp_print_string formatter text = pp_print_as formatter (_length text) text
let pp_print_bytes formatter bytes = pp_print_string formatter (_bytes_sub bytes 0 (_length bytes))
let pp_print_int formatter n = pp_print_string formatter (string_of_int n)
let pp_print_float formatter x = pp_print_string formatter (string_of_float x)
let pp_print_bool formatter b = pp_print_string formatter (string_of_bool b)
let pp_print_char formatter c = pp_print_string formatter (_repeat 1 c)

let _open_box formatter box indent =
  let work = _work formatter in
  work.depth' <- work.depth' + 1;
  if _is_shown formatter work then enqueue_unsized work (Open' (box, indent)) 0 false
  else if work.depth' = formatter.most_boxes' then (
    ignore (enqueue work (Text' formatter.ellipsis') (_length formatter.ellipsis')
              (_length formatter.ellipsis'));
    advance formatter work)

let pp_open_hbox formatter () = _open_box formatter Horizontal' 0
let pp_open_vbox formatter indent = _open_box formatter Vertical' indent
let pp_open_hvbox formatter indent = _open_box formatter All_or_none' indent
let pp_open_hovbox formatter indent = _open_box formatter Packing' indent
let pp_open_box formatter indent = _open_box formatter Structural' indent
let _add_break formatter token length =
  let work = _work formatter in
  if _is_shown formatter work then enqueue_unsized work token length true

let pp_print_custom_break formatter ~fits ~breaks =
  let before, spaces, after = fits in
  _add_break formatter (Break' (fits, breaks)) (_length before + spaces + _length after)

let pp_print_break formatter spaces offset =
  _add_break formatter (Break' (("", spaces, ""), ("", offset, ""))) spaces
let pp_print_space formatter () = pp_print_break formatter 1 0
let pp_print_cut formatter () = pp_print_break formatter 0 0
let pp_force_newline formatter () = _add formatter Newline' 0
let pp_print_if_newline formatter () = _add formatter If_newline' 0
let pp_open_tbox formatter () =
  let work = _work formatter in work.depth' <- work.depth' + 1; _add formatter Open_table' 0

let pp_close_tbox formatter () =
  let work = _work formatter in
  if work.depth' > 1 then (_add formatter Close_table' 0; work.depth' <- work.depth' - 1)

let pp_set_tab formatter () = _add formatter Set_tab' 0
let pp_print_tbreak formatter spaces offset = _add_break formatter (Tab' (spaces, offset)) spaces
let pp_print_tab formatter () = pp_print_tbreak formatter 0 0

let pp_open_stag formatter tag =
  let tags = formatter.tags' in
  formatter.tags' <- { tags with open' = tag :: tags.open' };
  if tags.prints' then tags.functions'.print_open_stag tag;
  if tags.marks' then
    ignore (enqueue (_work formatter) (Mark' (fun () -> tags.functions'.mark_open_stag tag)) 0 0)

let pp_open_tag formatter name = pp_open_stag formatter (String_tag name)
let pp_close_tag = pp_close_stag
let pp_set_mark_tags formatter marks' = formatter.tags' <- { formatter.tags' with marks' }
let pp_set_print_tags formatter prints' = formatter.tags' <- { formatter.tags' with prints' }
let pp_set_tags formatter on = pp_set_mark_tags formatter on; pp_set_print_tags formatter on
let pp_get_mark_tags formatter () = formatter.tags'.marks'
let pp_get_print_tags formatter () = formatter.tags'.prints'
let pp_get_formatter_stag_functions formatter () = formatter.tags'.functions'
let pp_set_formatter_stag_functions formatter functions' =
  formatter.tags' <- { formatter.tags' with functions' }
let pp_get_margin formatter () = formatter.margin'
let pp_get_max_indent formatter () = most_indent formatter

(* As in OCaml, changing the geometry drops whatever has not been printed yet. *)
let pp_set_max_indent formatter indent =
  if indent > 1 && indent < formatter.margin' then
    (formatter.least_room' <- formatter.margin' - indent; formatter.work' <- None)

let pp_set_margin formatter margin =
  if margin >= 1 then (
    let margin = min margin (infinite - 1) and indent = most_indent formatter in
    let wanted =
      if indent <= margin then indent else max (max (margin - formatter.least_room') (margin / 2)) 1
    in
    formatter.margin' <- margin;
    formatter.least_room' <- margin - indent;
    pp_set_max_indent formatter wanted)

let check_geometry { max_indent; margin } = max_indent >= 2 && margin > max_indent
let pp_get_geometry formatter () =
  { max_indent = most_indent formatter; margin = formatter.margin' }

let pp_safe_set_geometry formatter ~max_indent ~margin =
  if check_geometry { max_indent; margin } then
    (pp_set_margin formatter margin; pp_set_max_indent formatter max_indent)

let pp_set_geometry formatter ~max_indent ~margin =
  if max_indent < 2 then invalid_arg "Format.pp_set_geometry: max_indent < 2"
  else if margin <= max_indent then invalid_arg "Format.pp_set_geometry: margin <= max_indent"
  else pp_safe_set_geometry formatter ~max_indent ~margin

let pp_update_geometry formatter update =
  let { max_indent; margin } = update (pp_get_geometry formatter ()) in
  pp_set_geometry formatter ~max_indent ~margin

let pp_set_max_boxes formatter count = if count > 1 then formatter.most_boxes' <- count
let pp_get_max_boxes formatter () = formatter.most_boxes'
let pp_over_max_boxes formatter () = (work formatter).depth' = formatter.most_boxes'
let pp_set_ellipsis_text formatter text = formatter.ellipsis' <- text
let pp_get_ellipsis_text formatter () = formatter.ellipsis'
let pp_get_formatter_out_functions formatter () = formatter.out'
let pp_set_formatter_out_functions formatter out = formatter.out' <- out
let pp_set_formatter_output_functions formatter out_string out_flush =
  formatter.out' <- _functions out_string out_flush
let pp_get_formatter_output_functions formatter () =
  (formatter.out'.out_string, formatter.out'.out_flush)
let pp_set_formatter_out_channel formatter channel =
  formatter.out' <- _functions (output_substring channel) (fun () -> flush channel)

let pp_print_iter ?(pp_sep = pp_print_cut) iter print formatter items =
  let is_first = ref true in
  iter (fun item -> if !is_first then is_first := false
         else pp_sep formatter (); print formatter item) items

let pp_print_list ?pp_sep print formatter items =
  pp_print_iter ?pp_sep List.iter print formatter items
let pp_print_seq ?pp_sep print formatter items =
  pp_print_iter ?pp_sep Internal_seq.iter print formatter items
let pp_print_array ?pp_sep print formatter items =
  pp_print_iter ?pp_sep Array.iter print formatter items
let pp_print_nothing _ () = ()
let pp_print_option ?(none = pp_print_nothing) print formatter = function
  | Some x -> print formatter x | None -> none formatter ()
let pp_print_result ~ok ~error formatter = function
  | Ok x -> ok formatter x | Error e -> error formatter e
let pp_print_either ~left ~right formatter = function
  | Either.Left x -> left formatter x | Either.Right x -> right formatter x

let pp_print_text formatter text =
  let line formatter text =
    pp_print_list ~pp_sep:pp_print_space pp_print_string formatter (String.split_on_char ' ' text)
  in
  pp_print_list ~pp_sep:pp_force_newline line formatter (String.split_on_char '\n' text)

let _words text = List.filter (( <> ) "") (String.split_on_char ' ' text)

let _open_described formatter description =
  let rec letters i =
    match if i < _length description then _get description i
      else '0' with 'a' .. 'z' | ' ' -> letters (i + 1) | _ -> i
  in
  let split = letters 0 in
  let number = String.trim (_sub description split (_length description - split)) in
  let box =
    match String.trim (_sub description 0 split) with
    | "h" -> Horizontal'
    | "v" -> Vertical' | "hv" -> All_or_none' | "hov" -> Packing' | "" | "b" -> Structural'
    | _ -> failwith ("invalid box description \"" ^ description ^ "\"")
  in
  _open_box formatter box (if number = "" then 0 else int_of_string number)

(* Prints pieces, first first. [size] is what [@<n>] has set for the next text. *)
let rec _emit formatter size = function
  | [] -> ()
  | Literal' "" :: rest -> _emit formatter size rest
  | Data' text :: rest ->
    pp_print_as formatter (if size < 0 then _length text else size) text; _emit formatter (-1) rest
  | Printer' printer :: rest -> printer formatter; _emit formatter (-1) rest
  | Flush' :: rest -> pp_print_flush formatter (); _emit formatter (-1) rest
  | Literal' text :: rest -> (
      let from i = Literal' (_sub text i (_length text - i)) :: rest in
      match _find text 0 '@' with
      | 0 when _length text > 1 -> _directive formatter (_get text 1) (from 2)
      | 0 | -1 -> _emit formatter size (Data' text :: rest)
      | at -> _emit formatter size (Data' (_sub text 0 at) :: from at))

and _directive formatter letter pieces =
  (* The text between [<] and [>], which arguments may have had a part in. *)
  let rec bracketed = function
    | Literal' text :: rest when text <> "" && _get text 0 = '<' -> (
        match (_find text 0 '>', rest) with
        | -1, (Literal' more | Data' more) :: rest -> bracketed (Literal' (text ^ more) :: rest)
        | -1, _ -> ("", pieces)
        | stop, _ ->
          (_sub text 1 (stop - 1),
           Literal' (_sub text (stop + 1) (_length text - stop - 1)) :: rest))
    | _ -> ("", pieces)
  in
  let simple action = action formatter (); _emit formatter (-1) pieces in
  let plain () = _emit formatter (-1) (Data' "@" :: Data' (_repeat 1 letter) :: pieces) in
  match letter with
  | '[' ->
    let inside, rest = bracketed pieces in
    _open_described formatter inside; _emit formatter (-1) rest
  | '{' ->
    let inside, rest = bracketed pieces in pp_open_tag formatter inside; _emit formatter (-1) rest
  | ';' -> (
      let inside, rest = bracketed pieces in
      match List.map int_of_string_opt (_words inside) with
      | [ Some spaces; Some offset ] ->
        pp_print_break formatter spaces offset; _emit formatter (-1) rest
      | [ Some spaces ] -> pp_print_break formatter spaces 0; _emit formatter (-1) rest
      | _ -> simple pp_print_space)
  | '<' -> (
      let inside, rest =
        match pieces with Literal' text :: rest -> bracketed (Literal' ("<" ^ text) :: rest)
      in
      match int_of_string_opt (String.trim inside) with
      | Some size -> _emit formatter size rest
      | None -> plain ())
  | ']' -> simple pp_close_box
  | '}' -> simple pp_close_stag
  | ',' -> simple pp_print_cut
  | ' ' -> simple pp_print_space
  | '.' -> simple pp_print_newline
  | '\n' -> simple pp_force_newline
  | '?' -> simple pp_print_flush
  | '@' -> _emit formatter (-1) (Data' "@" :: pieces)
  | _ -> plain ()

let _print_pieces pieces formatter = _emit formatter (-1) (_rev_append pieces [])
let kdprintf next format = gather (fun pieces -> next (_print_pieces pieces)) format 0 []
let dprintf format = kdprintf _identity format
let kfprintf next formatter format = kdprintf (fun print -> print formatter; next formatter) format
let bprintf buffer format =
  kfprintf (fun formatter -> pp_print_flush formatter ()) (formatter_of_buffer buffer) format
let fprintf formatter format = kfprintf ignore formatter format
(* A domain other than the main one has formatters of its own. They hold its output back until they are flushed, so that
   it is not mixed with another's. *)
type formatters = { std' : 'formatter; err' : 'formatter; str' : 'formatter; buffer' : 'buffer }

let _holding_back output flush =
  let held = Buffer.create 0 in
  let pass_on () =
    let text = Buffer.contents held in Buffer.clear held; output text 0 (_length text); flush ()
  in
  make_formatter (Buffer.add_substring held) pass_on

let _main_formatters =
  { std' = std_formatter; err' = err_formatter; str' = str_formatter; buffer' = stdbuf }

let _formatters () =
  let domain = !_domain_state in
  if domain == _main_domain_state then _main_formatters
  else begin
    if domain.formatters' == () then begin
      let held channel =
        _holding_back (output_substring channel) ignore and buffer = Buffer.create 0
      in
      let own =
        { std' = held stdout;
          err' = held stderr;
          str' = formatter_of_buffer buffer;
          buffer' = buffer }
      in
      domain.formatters' <- own;
      domain.flush' <- (fun () -> pp_print_flush own.std' (); pp_print_flush own.err' ())
    end;
    domain.formatters'
  end

let get_std_formatter () = (_formatters ()).std'
let get_err_formatter () = (_formatters ()).err'
let get_str_formatter () = (_formatters ()).str'
let get_stdbuf () = (_formatters ()).buffer'
let printf format = fprintf (get_std_formatter ()) format
let eprintf format = fprintf (get_err_formatter ()) format
let ikfprintf next formatter format = gather (fun _ -> next formatter) format 0 []
let ifprintf formatter format = ikfprintf ignore formatter format
let _drain buffer formatter =
  _finish formatter false; let text = Buffer.contents buffer in Buffer.reset buffer; text
let flush_str_formatter () = _drain (get_stdbuf ()) (get_str_formatter ())
let _to_string print =
  let buffer = Buffer.create 0 in let formatter = formatter_of_buffer buffer in
  print formatter; _drain buffer formatter
let kasprintf next format = kdprintf (fun print -> next (_to_string print)) format
let asprintf format = kasprintf _identity format

let ksprintf next format =
  let as_text = function
    | Printer' printer -> Printer' (fun formatter -> pp_print_string formatter (printer ()))
    | piece -> piece
  in
  gather (fun pieces -> next (_to_string (_print_pieces (List.map as_text pieces)))) format 0 []

let sprintf format = ksprintf _identity format
let kprintf = ksprintf

type formatter_tag_functions = {
  mark_open_tag : string -> string;
  mark_close_tag : string -> string;
  print_open_tag : string -> unit;
  print_close_tag : string -> unit;
}

let pp_set_formatter_tag_functions formatter
    { mark_open_tag; mark_close_tag; print_open_tag; print_close_tag } =
  let on_strings f otherwise = function String_tag name -> f name | _ -> otherwise in
  pp_set_formatter_stag_functions formatter
    { mark_open_stag = on_strings mark_open_tag ""; mark_close_stag = on_strings mark_close_tag "";
      print_open_stag = on_strings print_open_tag ();
      print_close_stag = on_strings print_close_tag () }

let pp_get_formatter_tag_functions formatter () =
  let functions = formatter.tags'.functions' and named f name = f (String_tag name) in
  { mark_open_tag = named functions.mark_open_stag;
    mark_close_tag = named functions.mark_close_stag;
    print_open_tag = named functions.print_open_stag;
    print_close_tag = named functions.print_close_stag }

let pp_set_all_formatter_output_functions formatter ~out ~flush ~newline ~spaces =
  formatter.out' <-
    { formatter.out' with out_string = out;
                          out_flush = flush;
                          out_newline = newline;
                          out_spaces = spaces }

let pp_get_all_formatter_output_functions { out' } () =
  (out'.out_string, out'.out_flush, out'.out_newline, out'.out_spaces)

type symbolic_output_item =
    Output_flush | Output_newline | Output_string of string | Output_spaces of int
  | Output_indent of int

let make_symbolic_output_buffer () = ref []
let clear_symbolic_output_buffer items = items := []
let get_symbolic_output_buffer items = _rev_append !items []
let flush_symbolic_output_buffer items =
  let all = get_symbolic_output_buffer items in items := []; all
let add_symbolic_output_item items item = items := item :: !items

let formatter_of_symbolic_output_buffer items =
  let add = add_symbolic_output_item items in
  formatter_of_out_functions
    { out_string = (fun text start length -> add (Output_string (_sub text start length)));
      out_flush = (fun () -> add Output_flush);
      out_newline = (fun () -> add Output_newline);
      out_spaces = (fun count -> add (Output_spaces count));
      out_indent = (fun count -> add (Output_indent count)) }

(* The same, on the standard formatter. *)
let set_formatter_tag_functions x = pp_set_formatter_tag_functions (get_std_formatter ()) x
let get_formatter_tag_functions x = pp_get_formatter_tag_functions (get_std_formatter ()) x
let set_all_formatter_output_functions ~out =
  pp_set_all_formatter_output_functions (get_std_formatter ()) ~out
let get_all_formatter_output_functions x =
  pp_get_all_formatter_output_functions (get_std_formatter ()) x
let open_box x = pp_open_box (get_std_formatter ()) x
let open_hbox x = pp_open_hbox (get_std_formatter ()) x
let open_vbox x = pp_open_vbox (get_std_formatter ()) x
let open_hvbox x = pp_open_hvbox (get_std_formatter ()) x
let open_hovbox x = pp_open_hovbox (get_std_formatter ()) x
let close_box x = pp_close_box (get_std_formatter ()) x
let print_string x = pp_print_string (get_std_formatter ()) x
let print_bytes x = pp_print_bytes (get_std_formatter ()) x
let print_int x = pp_print_int (get_std_formatter ()) x
let print_float x = pp_print_float (get_std_formatter ()) x
let print_char x = pp_print_char (get_std_formatter ()) x
let print_bool x = pp_print_bool (get_std_formatter ()) x
let print_space x = pp_print_space (get_std_formatter ()) x
let print_cut x = pp_print_cut (get_std_formatter ()) x
let force_newline x = pp_force_newline (get_std_formatter ()) x
let print_if_newline x = pp_print_if_newline (get_std_formatter ()) x
let print_flush x = pp_print_flush (get_std_formatter ()) x
let print_newline x = pp_print_newline (get_std_formatter ()) x
let set_margin x = pp_set_margin (get_std_formatter ()) x
let get_margin x = pp_get_margin (get_std_formatter ()) x
let set_max_indent x = pp_set_max_indent (get_std_formatter ()) x
let get_max_indent x = pp_get_max_indent (get_std_formatter ()) x
let update_geometry x = pp_update_geometry (get_std_formatter ()) x
let get_geometry x = pp_get_geometry (get_std_formatter ()) x
let set_max_boxes x = pp_set_max_boxes (get_std_formatter ()) x
let get_max_boxes x = pp_get_max_boxes (get_std_formatter ()) x
let over_max_boxes x = pp_over_max_boxes (get_std_formatter ()) x
let open_tbox x = pp_open_tbox (get_std_formatter ()) x
let close_tbox x = pp_close_tbox (get_std_formatter ()) x
let set_tab x = pp_set_tab (get_std_formatter ()) x
let print_tab x = pp_print_tab (get_std_formatter ()) x
let set_ellipsis_text x = pp_set_ellipsis_text (get_std_formatter ()) x
let get_ellipsis_text x = pp_get_ellipsis_text (get_std_formatter ()) x
let open_stag x = pp_open_stag (get_std_formatter ()) x
let close_stag x = pp_close_stag (get_std_formatter ()) x
let open_tag x = pp_open_tag (get_std_formatter ()) x
let close_tag x = pp_close_tag (get_std_formatter ()) x
let set_tags x = pp_set_tags (get_std_formatter ()) x
let set_mark_tags x = pp_set_mark_tags (get_std_formatter ()) x
let set_print_tags x = pp_set_print_tags (get_std_formatter ()) x
let get_mark_tags x = pp_get_mark_tags (get_std_formatter ()) x
let get_print_tags x = pp_get_print_tags (get_std_formatter ()) x
let set_formatter_out_channel x = pp_set_formatter_out_channel (get_std_formatter ()) x
let set_formatter_out_functions x = pp_set_formatter_out_functions (get_std_formatter ()) x
let get_formatter_out_functions x = pp_get_formatter_out_functions (get_std_formatter ()) x
let get_formatter_output_functions x = pp_get_formatter_output_functions (get_std_formatter ()) x
let set_formatter_stag_functions x = pp_set_formatter_stag_functions (get_std_formatter ()) x
let get_formatter_stag_functions x = pp_get_formatter_stag_functions (get_std_formatter ()) x
let print_as x y = pp_print_as (get_std_formatter ()) x y
let print_break x y = pp_print_break (get_std_formatter ()) x y
let print_tbreak x y = pp_print_tbreak (get_std_formatter ()) x y
let set_formatter_output_functions x y =
  pp_set_formatter_output_functions (get_std_formatter ()) x y
let set_geometry ~max_indent ~margin = pp_set_geometry (get_std_formatter ()) ~max_indent ~margin
let safe_set_geometry ~max_indent ~margin =
  pp_safe_set_geometry (get_std_formatter ()) ~max_indent ~margin
let pp_infinity = 1000000010
let pp_print_substring_as ~pos ~len formatter size text =
  pp_print_as formatter size (String.sub text pos len)
let pp_print_substring ~pos ~len formatter text = pp_print_substring_as ~pos ~len formatter len text
let print_substring_as ~pos ~len size text =
  pp_print_substring_as ~pos ~len (get_std_formatter ()) size text
let print_substring ~pos ~len text = pp_print_substring ~pos ~len (get_std_formatter ()) text
