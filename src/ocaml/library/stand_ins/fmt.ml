(* A stand-in for Fmt's printers and the ways to combine them. *)

open Format

type 'a t = formatter -> 'a -> unit

let stdout = std_formatter
let stderr = err_formatter
let pf = fprintf
let pr = printf
let epr = eprintf
let str = asprintf
let kpf = kfprintf
let kstr = kasprintf
let failwith format = kstr failwith format
let failwith_notrace format = kstr (fun text -> raise_notrace (Failure text)) format
let invalid_arg format = kstr invalid_arg format
let error format = kstr Result.error format
let error_msg format = kstr (fun text -> Error (`Msg text)) format

(* {1 Combining printers} *)

let flush out _ = pp_print_flush out ()
let nop _ _ = ()
let any format out _ = pf out format
let using f print out x = print out (f x)
let const print x out _ = print out x
let fmt format out = pf out format
let cut out _ = pp_print_cut out ()
let sp out _ = pp_print_space out ()
let sps count out _ = pp_print_break out count 0
let comma out _ = pf out ",@ "
let semi out _ = pf out ";@ "
let append first second out x = first out x; second out x
let ( ++ ) = append

let iter ?(sep = cut) iterate print out items =
  let before = ref nop in
  iterate (fun item -> !before out (); before := sep; print out item) items

let iter_bindings ?sep iterate print =
  iter ?sep (fun f -> iterate (fun key value -> f (key, value))) print

let concat ?sep printers out x = iter ?sep List.iter (fun out print -> print out x) out printers
let boxed start print out x = start out; print out x; pp_close_box out ()
let box ?(indent = 0) print = boxed (fun out -> pp_open_box out indent) print
let hbox print = boxed (fun out -> pp_open_hbox out ()) print
let vbox ?(indent = 0) print = boxed (fun out -> pp_open_vbox out indent) print
let hvbox ?(indent = 0) print = boxed (fun out -> pp_open_hvbox out indent) print
let hovbox ?(indent = 0) print = boxed (fun out -> pp_open_hovbox out indent) print
let string = pp_print_string
let between left right print = box ~indent:1 (const string left ++ print ++ const string right)
let parens print = between "(" ")" print
let brackets print = between "[" "]" print
let braces print = between "{" "}" print

let quote ?(mark = "\"") print =
  let mark out _ = pp_print_as out 1 mark in
  box ~indent:1 (mark ++ print ++ mark)

(* {1 What a formatter can show} *)

type color = [ `Black | `Blue | `Cyan | `Green | `Magenta | `Red | `White | `Yellow ]

type style =
  [ `None | `Bold | `Faint | `Italic | `Underline | `Reverse | `Fg of [ color | `Hi of color ]
  | `Bg of [ color | `Hi of color ] | color ]

type style_renderer = [ `Ansi_tty | `None ]
type abilities = { mutable renderer : style_renderer; mutable utf_8 : bool; mutable codes : string }

(* A formatter's abilities are kept in the formatter, so that they last as long as it does. Its
   function for marking tags hands them over when it is given this tag. *)
type stag += Abilities of abilities option ref

let known_abilities out =
  let found = ref None in
  ignore ((pp_get_formatter_stag_functions out ()).mark_open_stag (Abilities found));
  !found

let plain () = { renderer = `None; utf_8 = true; codes = "0" }
let abilities out = match known_abilities out with Some known -> known | None -> plain ()

let own_abilities out =
  match known_abilities out with
  | Some known -> known
  | None ->
    let fresh = plain () and others = pp_get_formatter_stag_functions out () in
    let mark_open_stag = function
      | Abilities found -> found := Some fresh; ""
      | tag -> others.mark_open_stag tag
    in
    pp_set_formatter_stag_functions out { others with mark_open_stag };
    fresh

let changeable out =
  if out == str_formatter then Stdlib.invalid_arg "Format.str_formatter can't be set.";
  own_abilities out

let style_renderer out = (abilities out).renderer
let set_style_renderer out renderer = (changeable out).renderer <- renderer
let utf_8 out = (abilities out).utf_8
let set_utf_8 out can = (changeable out).utf_8 <- can
let if_utf_8 print otherwise out = if utf_8 out then print out else otherwise out

let with_buffer ?like buffer =
  let out = formatter_of_buffer buffer in
  Option.iter (fun like ->
      set_style_renderer out (style_renderer like);
      set_utf_8 out (utf_8 like);
      (own_abilities out).codes <- (abilities like).codes) like;
  out

let str_like like format =
  let text = Buffer.create 16 in
  let finish out = flush out (); let whole = Buffer.contents text in Buffer.clear text; whole in
  kpf finish (with_buffer ~like text) format

let color_code = function
  | `Black -> 30 | `Red -> 31 | `Green -> 32 | `Yellow -> 33
  | `Blue -> 34 | `Magenta -> 35 | `Cyan -> 36 | `White -> 37

let shade_code = function `Hi color -> color_code color + 60 | #color as color -> color_code color

let style_code : style -> int = function
  | `None -> 0 | `Bold -> 1 | `Faint -> 2 | `Italic -> 3 | `Underline -> 4 | `Reverse -> 7
  | `Fg shade -> shade_code shade
  | `Bg shade -> shade_code shade + 10
  | #color as color -> color_code color

let styled style print out x =
  let state = abilities out in
  if state.renderer = `None then print out x
  else begin
    let outer = state.codes and code = string_of_int (style_code style) in
    let escape codes = pp_print_as out 0 ("\027[" ^ codes ^ "m") in
    let restore () = state.codes <- outer; escape outer in
    state.codes <- (if style = `None then code else outer ^ ";" ^ code);
    escape code;
    match print out x with
    | () -> restore ()
    | exception failure -> restore (); raise failure
  end

(* {1 The standard types} *)

let id x = x
let bool = pp_print_bool
let char = pp_print_char
let int = pp_print_int
let int32 out = pf out "%ld"
let int64 out = pf out "%Ld"
let nativeint out = pf out "%nd"
let uint out = pf out "%u"
let uint32 out = pf out "%lu"
let uint64 out = pf out "%Lu"
let unativeint out = pf out "%nu"
let float out = pf out "%g"

let rounded places x =
  let scale = 10. ** float_of_int places in
  if x = floor (x +. 0.5) then x else floor ((x *. scale) +. 0.5) /. scale

let float_dfrac places = using (rounded places) float

let float_dsig places =
  let significant x =
    let size = 10. ** floor (log10 (abs_float x)) in
    if x = 0. then 0. else rounded places (x /. size) *. size
  in
  using significant float

let buffer out = using Buffer.contents string out
let pair ?(sep = cut) first second out (a, b) = first out a; sep out (); second out b
let option ?(none = nop) print out = function Some x -> print out x | None -> none out ()
let result ~ok ~error out = function Ok x -> ok out x | Error cause -> error out cause
let list ?sep print = iter ?sep List.iter print
let array ?sep print = iter ?sep Array.iter print
let seq ?sep print = iter ?sep Seq.iter print
let hashtbl ?sep print = iter_bindings ?sep Hashtbl.iter print

(* Fmt 0.9 takes no notice of the separator of a queue or a stack. *)
let queue ?sep:_ print = iter Queue.iter print
let stack ?sep:_ print = iter Stack.iter print
let exn out = using Printexc.to_string string out

let exn_backtrace out (failure, backtrace) =
  let places =
    match String.trim (Printexc.raw_backtrace_to_string backtrace) with
    | "" -> [ "No backtrace available." ]
    | text -> String.split_on_char '\n' text
  in
  pf out "@[<v>Exception: %a@,%a@]" exn failure (list string) places

let field ?(label = styled (`Fg `Yellow) string) ?(sep = any ":@ ") name get print =
  box ~indent:1 (const label name ++ const sep () ++ using get print)

let record ?(sep = cut) fields = vbox (concat ~sep fields)

module Dump = struct
  let string out = pf out "%S"
  let uchar out code = pf out "U+%04X" (Uchar.to_int code)
  let pair first second = parens (pair ~sep:comma (box first) (box second))
  let case name print out x = pf out "@[<2>%s@ @[%a@]@]" name print x
  let option print = option ~none:(any "None") (case "Some" print)
  let result ~ok ~error = result ~ok:(case "Ok" ok) ~error:(case "Error" error)
  let list print = brackets (list ~sep:semi (box print))
  let array print = box ~indent:2 (any "[|" ++ array ~sep:semi (box print) ++ any "|]")
  let seq print = brackets (seq ~sep:semi (box print))
  let iter iterate name print = parens (name ++ sp ++ iter ~sep:sp iterate (box print))

  let iter_bindings iterate name key value =
    iter (fun f -> iterate (fun k v -> f (k, v))) name (pair key value)

  let hashtbl key value = iter_bindings Hashtbl.iter (any "hashtbl") key value
  let queue print = iter Queue.iter (any "queue") print
  let stack print = iter Stack.iter (any "stack") print
  let field ?(label = string) name get print = field ~label ~sep:(any " =@ ") name get print
  let record fields = box ~indent:2 (any "{ " ++ vbox (concat ~sep:(any ";@,") fields) ++ any " }")
end

(* {1 Text} *)

let words out text =
  let spaced = String.map (function '\t' .. '\r' -> ' ' | c -> c) text in
  list ~sep:sp string out (List.filter (( <> ) "") (String.split_on_char ' ' spaced))

let pieces mark sep print out text = list ~sep print out (String.split_on_char mark text)
let lines = pieces '\n' pp_force_newline string
let text = pieces '\n' pp_force_newline (pieces ' ' sp string)

let truncated ~max out text =
  if String.length text <= max then string out text
  else begin
    String.iteri (fun at c -> if at < max - 3 then char out c) text;
    string out "..."
  end

let of_to_string f = using f string
let to_to_string print x = str "%a" print x

(* {1 The names of earlier releases} *)

let strf = str
let kstrf = kstr
let strf_like = str_like
let always = any
let unit = any
let prefix before print = const before () ++ print
let suffix after print = print ++ const after ()
let styled_unit style format = styled style (any format)
