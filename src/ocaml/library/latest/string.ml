let of_char c = make 1 c
let is_empty text = length text = 0

let _cut place text =
  let place = max 0 (min place (length text)) in
  (sub text 0 place, sub text place (length text - place))

let cut_first = _cut
let cut_last count text = _cut (length text - max 0 count) text
let take_first count text = fst (cut_first count text)
let drop_first count text = snd (cut_first count text)
let take_last count text = snd (cut_last count text)
let drop_last count text = fst (cut_last count text)

let cut_first_while test text =
  let rec from at = if at < length text && test (get text at) then from (at + 1) else at in
  _cut (from 0) text

let cut_last_while test text =
  let rec from at = if at > 0 && test (get text (at - 1)) then from (at - 1) else at in
  _cut (from (length text)) text

let take_first_while test text = fst (cut_first_while test text)
let drop_first_while test text = snd (cut_first_while test text)
let take_last_while test text = snd (cut_last_while test text)
let drop_last_while test text = fst (cut_last_while test text)

let includes ~affix text =
  let last = length text - length affix in
  let rec from at = at <= last && (sub text at (length affix) = affix || from (at + 1)) in
  from 0

(* Folds over the places of a part, none of which overlap, going forwards or backwards. *)
let _fold_places direction part f start text first =
  let last = length text - length part in
  let rec from at sum =
    if at < 0 || at > last then sum
    else if sub text at (length part) <> part then from (at + direction) sum
    else from (at + (direction * max 1 (length part))) (f at sum)
  in
  if start < 0 || start > length text then
    invalid_arg (Printf.sprintf "start: %d not in range [0;%d]" start (length text));
  from (if direction < 0 then min start last else start) first

let find_all ~sub f ?(start = 0) text first = _fold_places 1 sub f start text first

let rfind_all ~sub f ?start text first =
  _fold_places (-1) sub f (Option.value start ~default:(length text)) text first
