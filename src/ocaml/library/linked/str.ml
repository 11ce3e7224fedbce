(* Searching, replacing and splitting with regular expressions. *)

type regexp = Internal_regexp.t * int
type split_result = Text of string | Delim of string

let _last_match = ref (0, [])
let regexp text = Internal_regexp.parse false text
let regexp_case_fold text = Internal_regexp.parse true text

let quote text =
  let escaped c = if String.contains "[]*.\\?+^$" c then "\\" ^ _repeat 1 c else _repeat 1 c in
  String.concat "" (List.map escaped (List.of_seq (String.to_seq text)))

let regexp_string text = regexp (quote text)
let regexp_string_case_fold text = regexp_case_fold (quote text)
let string_before text stop = String.sub text 0 stop
let string_after text start = String.sub text start (_length text - start)
let first_chars = string_before
let last_chars text count = String.sub text (_length text - count) count

(* Tries each start from [place] to [last], and gives the first that matches, or -1. *)
let _search name ~partial (expression, count) text place last step =
  if place < 0 || place > _length text then invalid_arg name;
  let rec from place =
    match Internal_regexp.run ~partial expression text place with
    | [] -> if place = last then (_last_match := (0, []); -1) else from (place + step)
    | groups -> _last_match := (count, groups); place
  in
  from place

let _found place = if place < 0 then raise Not_found else place
let _next regexp text place =
  _search "Str.search_forward" ~partial:false regexp text place (_length text) 1
let string_match regexp text place =
  _search "Str.string_match" ~partial:false regexp text place place 0 >= 0
let string_partial_match regexp text place =
  _search "Str.string_partial_match" ~partial:true regexp text place place 0 >= 0
let search_forward regexp text place = _found (_next regexp text place)
let search_backward regexp text place =
  _found (_search "Str.search_backward" ~partial:false regexp text place 0 (-1))

let _group name number =
  let count, groups = !_last_match in
  if number < 0 || number >= count then invalid_arg name else List.assoc number groups

let group_beginning number = fst (_group "Str.group_beginning" number)
let group_end number = snd (_group "Str.group_end" number)
let matched_group number text =
  let start, stop = _group "Str.matched_group" number in String.sub text start (stop - start)
let match_beginning () = group_beginning 0
let match_end () = group_end 0
let matched_string text = matched_group 0 text

let replace_matched template text =
  let group digit =
    try matched_group (int_of_char digit - int_of_char '0') text
    with Not_found | Invalid_argument _ -> failwith "Str.replace: reference to unmatched group"
  in
  let rec from i pieces =
    match _find template i '\\' with
    | -1 -> _join (string_after template i :: pieces)
    | at when at + 1 = _length template -> failwith "Str.replace: illegal backslash sequence"
    | at ->
      let piece =
        match template.[at + 1] with
        | '\\' -> "\\"
        | '0' .. '9' as digit -> group digit
        | _ -> _sub template at 2
      in
      from (at + 2) (piece :: _sub template i (at - i) :: pieces)
  in
  from 0 []

let substitute_first regexp replacement text =
  match _next regexp text 0 with
  | -1 -> text
  | start ->
    let rest = string_after text (match_end ()) in
    string_before text start ^ replacement text ^ rest

let global_substitute regexp replacement text =
  (* After an empty match, the next must start further on. *)
  let rec from place was_empty pieces =
    let first = if was_empty then place + 1 else place in
    match if first > _length text then -1 else _next regexp text first with
    | -1 -> _join (string_after text place :: pieces)
    | start ->
      let stop = match_end () in
      from stop (stop = start) (replacement text :: _sub text place (start - place) :: pieces)
  in
  from 0 false []

let global_replace regexp template text = global_substitute regexp (replace_matched template) text
let replace_first regexp template text = substitute_first regexp (replace_matched template) text

(* The start of the next delimiter that makes progress from [place], or -1. *)
let _next_delimiter regexp text place =
  match _next regexp text place with
  | start when start < 0 || match_end () > place -> start
  | _ -> if place < _length text then _next regexp text (place + 1) else -1

(* At most [count] texts, with the delimiters between them. A count that is not positive sets no limit. *)
let _pieces regexp text start count =
  let rec from place count pieces =
    match if count = 1 then -1 else _next_delimiter regexp text place with
    | -1 -> List.rev (Text (string_after text place) :: pieces)
    | start ->
      from (match_end ()) (count - 1)
        (Delim (matched_string text) :: Text (_sub text place (start - place)) :: pieces)
  in
  if text = "" then [] else from start count []

let _texts pieces = List.filter_map (function Text text -> Some text | Delim _ -> None) pieces

let bounded_split regexp text count =
  let start = if string_match regexp text 0 then match_end () else 0 in
  let texts = List.rev (_texts (_pieces regexp text start count)) in
  List.rev (match texts with "" :: rest -> rest | _ -> texts)

let bounded_split_delim regexp text count = _texts (_pieces regexp text 0 count)
let bounded_full_split regexp text count =
  List.filter (( <> ) (Text "")) (_pieces regexp text 0 count)
let split regexp text = bounded_split regexp text 0
let split_delim regexp text = bounded_split_delim regexp text 0
let full_split regexp text = bounded_full_split regexp text 0
