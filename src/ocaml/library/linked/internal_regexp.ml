(* Str's regular expressions: their syntax, and a matcher that backtracks in the order that Str's does. *)

(* An expression has no function in it, since a program may compare or marshal one. [One] has a byte for each
   character, which is not zero for those that match. *)
type t =
  | Just of char
  | One of string
  | Sequence of t list
  | Either of t * t
  | Any_number of t
  | Optional of t
  | Group of int * t
  | Same_as of int
  | Line_start
  | Line_end
  | Word_edge

let _is_word_char = function
  | 'a' .. 'z' | 'A' .. 'Z' | '0' .. '9' | '_' -> true
  | c -> c >= '\192' && c <> '\215' && c <> '\247'

let _set_of test =
  One (String.init 256 (fun code -> if test (char_of_int code) then '+' else '\000'))
let _folded folds test c =
  if folds then test (Char.lowercase c) || test (Char.uppercase c) else test c
let _all_but_newline = _repeat 10 '+' ^ "\000" ^ _repeat 245 '+'

let literal folds wanted =
  if folds && Char.lowercase wanted <> Char.uppercase wanted then
    Either (Just (Char.lowercase wanted), Just (Char.uppercase wanted))
  else Just wanted

(* Gives the expression, and how many groups it has or refers to, with the whole match as the first. *)
let parse folds text =
  let size = _length text and groups = ref 1 and last_reference = ref 0 in
  let is_at i c = i < size && text.[i] = c in
  let is_escaped i c = is_at i '\\' && is_at (i + 1) c in
  let rec ranges first i found =
    if i >= size then failwith "[ class not closed by ]"
    else if text.[i] = ']' && i > first then (found, i + 1)
    else if i + 2 < size && text.[i + 1] = '-' && text.[i + 2] <> ']' then
      ranges first (i + 3) ((text.[i], text.[i + 2]) :: found)
    else ranges first (i + 1) ((text.[i], text.[i]) :: found)
  in
  let class_at i =
    let is_negated = is_at i '^' in
    let first = if is_negated then i + 1 else i in
    let ranges, next = ranges first first [] in
    let rec is_in c = function
      | [] -> false | (low, high) :: rest -> (low <= c && c <= high) || is_in c rest
    in
    (_set_of (fun c -> _folded folds (fun c -> is_in c ranges) c <> is_negated), next)
  in
  let rec alternatives i =
    let first, next = sequence i [] in
    if is_escaped next '|' then let rest, next = alternatives (next + 2) in
      (Either (first, rest), next) else (first, next)
  and sequence i parts =
    if i >= size || is_escaped i '|' || is_escaped i ')' then (Sequence (List.rev parts), i)
    else let part, next = repeated (atom i) in sequence next (part :: parts)
  and repeated (part, i) =
    if is_at i '*' then repeated (Any_number part, i + 1)
    else if is_at i '+' then repeated (Sequence [ part; Any_number part ], i + 1)
    else if is_at i '?' then repeated (Optional part, i + 1)
    else (part, i)
  and atom i =
    match text.[i] with
    | '.' -> (One _all_but_newline, i + 1)
    | '^' -> (Line_start, i + 1)
    | '$' -> (Line_end, i + 1)
    | '[' -> class_at (i + 1)
    | '\\' when i + 1 < size -> escape text.[i + 1] (i + 2)
    | c -> (literal folds c, i + 1)
  and escape c next =
    match c with
    | '(' ->
      let number = !groups in
      incr groups;
      let inside, next = alternatives next in
      if is_escaped next ')' then (Group (number, inside), next + 2)
      else failwith "\\( group not closed by \\)"
    | '1' .. '9' ->
      let number = int_of_char c - int_of_char '0' in
      last_reference := max !last_reference number;
      (Same_as number, next)
    | 'b' -> (Word_edge, next)
    | c -> (literal folds c, next)
  in
  let expression, stop = alternatives 0 in
  if stop < size then failwith "spurious \\) in regular expression"
  else (expression, max !groups (!last_reference + 1))

let _accepts one c =
  match one with Just wanted -> c = wanted | One set -> set.[int_of_char c] <> '\000' | _ -> false

(* The groups of a match at [start], each with its number, its start and its end, the latest first; or [[]].
   A partial match may stop short at the end of the text. *)
let run ~partial expression text start =
  let size = _length text in
  let finish place groups = (0, (start, place)) :: groups in
  let is_word place = place >= 0 && place < size && _is_word_char text.[place] in
  let rec attempt expression place groups next =
    match expression with
    | (Just _ | One _) when place < size ->
      if _accepts expression text.[place] then next (place + 1) groups else []
    | Just _ | One _ -> if partial then finish place groups else []
    | Sequence [] -> next place groups
    | Sequence [ last ] -> attempt last place groups next
    | Sequence (first :: rest) ->
      attempt first place groups (fun place groups -> attempt (Sequence rest) place groups next)
    | Either (first, second) ->
      ( match attempt first place groups next with
        | [] -> attempt second place groups next
        | found -> found)
    | Optional part ->
      ( match attempt part place groups next with [] -> next place groups | found -> found)
    | Any_number ((Just _ | One _) as one) ->
      let rec longest stop =
        if stop < size && _accepts one text.[stop] then longest (stop + 1) else stop
      in
      let rec give_back stop =
        match next stop groups with [] when stop > place -> give_back (stop - 1) | found -> found
      in
      let stop = longest place in
      if partial && stop = size then finish stop groups else give_back stop
    | Any_number part -> (
        let again later groups =
          if later = place then [] else attempt expression later groups next
        in
        match attempt part place groups again with [] -> next place groups | found -> found)
    | Group (number, inside) ->
      attempt inside place groups (fun stop groups -> next stop ((number, (place, stop)) :: groups))
    | Same_as number -> (
        match List.assoc_opt number groups with
        | Some (from, stop) ->
          attempt (Sequence (List.init (stop - from) (fun i -> literal false text.[from + i])))
            place groups next
        | None -> [])
    | Line_start -> if place = 0 || text.[place - 1] = '\n' then next place groups else []
    | Line_end -> if place = size || text.[place] = '\n' then next place groups else []
    | Word_edge when partial && size = 0 -> finish place groups
    | Word_edge -> if is_word (place - 1) <> is_word place then next place groups else []
  in
  attempt expression start [] finish
