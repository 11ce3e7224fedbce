(* Fmt's printers and the ways to combine them. *)

open Format

type 'a t = formatter -> 'a -> unit

let stdout = std_formatter
let stderr = err_formatter
let pf = fprintf
let pr = printf
let epr = eprintf
let str = asprintf
let strf = str
let kpf = kfprintf
let kstr = kasprintf
let kstrf = kstr
let failwith format = kstr failwith format
let invalid_arg format = kstr invalid_arg format
let failwith_notrace = failwith
let error format = kstr (fun text -> Error text) format
let error_msg format = kstr (fun text -> Error (`Msg text)) format
let flush out _ = pp_print_flush out ()
let nop _ _ = ()
let any format out _ = pf out format
let unit = any
let always = any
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
let prefix before print out x = before out (); print out x
let suffix after print out x = print out x; after out ()
let iter ?(sep = cut) iterate print out items = pp_print_iter ~pp_sep:sep iterate print out items
let iter_bindings ?sep iterate print =
  iter ?sep (fun f -> iterate (fun key value -> f (key, value))) print
let concat ?(sep = nop) printers out x =
  iter ~sep:(fun out () -> sep out x) List.iter (fun out print -> print out x) out printers
let _boxed start print out x = start out; print out x; pp_close_box out ()
let box ?(indent = 0) print = _boxed (fun out -> pp_open_box out indent) print
let hbox print = _boxed (fun out -> pp_open_hbox out ()) print
let vbox ?(indent = 0) print = _boxed (fun out -> pp_open_vbox out indent) print
let hvbox ?(indent = 0) print = _boxed (fun out -> pp_open_hvbox out indent) print
let hovbox ?(indent = 0) print = _boxed (fun out -> pp_open_hovbox out indent) print
let string = pp_print_string
let _between left right print = box ~indent:1 (const string left ++ print ++ const string right)
let parens print = _between "(" ")" print
let brackets print = _between "[" "]" print
let braces print = _between "{" "}" print
let quote ?(mark = "\"") print = _between mark mark print
let id = _identity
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
let float_dfrac places out x =
  let scale = 10. ** float_of_int places in float out (floor ((x *. scale) +. 0.5) /. scale)
let buffer out text = string out (Buffer.contents text)
let exn out failure = string out (Printexc.to_string failure)
let exn_backtrace out (failure, _) =
  pf out "@[<v>Exception: %a@,No backtrace available.@]" exn failure
let pair ?(sep = cut) first second out (a, b) = first out a; sep out (); second out b
let option ?none print = pp_print_option ?none print
let result = pp_print_result
let list ?sep print = iter ?sep List.iter print
let array ?sep print = iter ?sep Array.iter print
let seq ?sep print = iter ?sep Seq.iter print
let queue ?sep print = iter ?sep Queue.iter print
let stack ?sep print = iter ?sep Stack.iter print
let hashtbl ?sep print = iter_bindings ?sep Hashtbl.iter print
let lines out text = list ~sep:pp_force_newline string out (String.split_on_char '\n' text)
let text = pp_print_text

let words out text =
  let spaced = String.map (function '\t' .. '\r' -> ' ' | c -> c) text in
  list ~sep:sp string out (List.filter (( <> ) "") (String.split_on_char ' ' spaced))

let of_to_string f = using f string
let to_to_string print x = str "%a" print x

(* Styles are drawn only on the formatters that have been given a renderer. *)
let _renderers = ref []
let style_renderer out = Option.value (List.assq_opt out !_renderers) ~default:`None

let set_style_renderer out renderer =
  let others = List.remove_assq out !_renderers in
  _renderers := if renderer = `None then others else (out, renderer) :: others

let utf_8 _ = true
let set_utf_8 _ _ = ()
let if_utf_8 print _ = print
let with_buffer ?like buffer =
  let out = formatter_of_buffer buffer in
  Option.iter (fun like -> set_style_renderer out (style_renderer like)) like; out

let str_like like format =
  let text = Buffer.create 0 in
  kpf (fun out -> flush out (); Buffer.contents text) (with_buffer ~like text) format

let rec _style_code = function
  | `None -> 0 | `Bold -> 1 | `Faint -> 2 | `Italic -> 3 | `Underline -> 4 | `Reverse -> 7
  | `Black -> 30
  | `Red -> 31
  | `Green -> 32 | `Yellow -> 33 | `Blue -> 34 | `Magenta -> 35 | `Cyan -> 36 | `White -> 37
  | `Fg colour -> _style_code colour
  | `Bg colour -> _style_code colour + 10
  | `Hi colour -> _style_code colour + 60

let _styles_in_force = ref "0"

let styled style print out x =
  if style_renderer out = `None then print out x
  else
    let outer = !_styles_in_force and code = string_of_int (_style_code style) in
    let escape codes = pp_print_as out 0 ("\027[" ^ codes ^ "m") in
    _styles_in_force := outer ^ ";" ^ code;
    escape code;
    Fun.protect ~finally:(fun () -> _styles_in_force := outer; escape outer) (fun () -> print out x)

let field ?(label = string) ?(sep = any ":@ ") name get print out x =
  pf out "@[<1>%a%a%a@]" label name sep () print (get x)
let record ?(sep = cut) fields = vbox (concat ~sep fields)

module Dump = struct
  let string out = pf out "%S"
  let uchar out code = pf out "U+%04X" code
  let pair first second = parens (pair ~sep:comma (box first) (box second))
  let option print out = function
    | None -> pf out "None" | Some x -> pf out "@[<2>Some@ @[%a@]@]" print x
  let result ~ok ~error out = function
    | Ok x -> pf out "@[<2>Ok@ @[%a@]@]" ok x | Error e -> pf out "@[<2>Error@ @[%a@]@]" error e
  let list print = brackets (list ~sep:semi (box print))
  let array print out items = pf out "@[<2>[|%a|]@]" (array ~sep:semi (box print)) items
  let seq print = brackets (seq ~sep:semi (box print))
  let iter iterate name print = parens (name ++ sp ++ iter ~sep:sp iterate (box print))
  let iter_bindings iterate name key value =
    iter (fun f -> iterate (fun k v -> f (k, v))) name (pair key value)
  let hashtbl key value = iter_bindings Hashtbl.iter (any "hashtbl") key value
  let queue print = iter Queue.iter (any "queue") print
  let stack print = iter Stack.iter (any "stack") print
  let field ?label name get print = field ?label ~sep:(any " =@ ") name get print
  let record fields = box ~indent:2 (any "{ " ++ vbox (concat ~sep:(any ";@,") fields) ++ any " }")
end

;;#missing
  "float_dsig paragraphs truncated si_size bi_byte_size byte_size uint64_ns_span on_bytes
   on_string ascii octets addresses hex"
