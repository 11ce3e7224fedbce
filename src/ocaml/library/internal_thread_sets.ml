(* Sets of threads in the order of their numbers, in which each operation takes logarithmic time. A set is a
   treap, whose
   priorities come from the numbers, and the empty one is [()]. The debugger reads the fields by their names. *)

type 'thread node =
  { left' : 'thread node; number' : int; item' : 'thread; right' : 'thread node; size' : int }

let size set = if set == () then 0 else set.size'
let _with node left right =
  { node with left' = left; right' = right; size' = size left + 1 + size right }
let _priority node = (node.number' * 0x2545F4914F6CDD1D) lsr 20

(* Every number in [low] is below every number in [high]. *)
let rec _merge low high =
  if low == () then high
  else if high == () then low
  else if _priority low > _priority high then _with low low.left' (_merge low.right' high)
  else _with high (_merge low high.left') high.right'

let rec _below number set =
  if set == () then set
  else if set.number' < number then _with set set.left' (_below number set.right')
  else _below number set.left'

let rec _above number set =
  if set == () then set
  else if set.number' > number then _with set (_above number set.left') set.right'
  else _above number set.right'

(* The node with the lowest number from this one on, or [()]. *)
let first_from number set =
  let rec search found set =
    if set == () then found
    else if set.number' < number then search found set.right' else search set set.left'
  in
  search () set

let mem number set = let found = first_from number set in found != () && found.number' = number

let add number item set =
  if mem number set then set
  else _merge (_merge (_below number set)
                 { left' = (); number' = number; item' = item; right' = (); size' = 1 })
      (_above number set)

let remove number set = _merge (_below number set) (_above number set)

let rec nth index set =
  let before = size set.left' in
  if index < before then nth index set.left'
  else if index = before then set else nth (index - before - 1) set.right'

let rec onto rest set =
  if set == () then rest else onto (set.item' :: onto rest set.right') set.left'
