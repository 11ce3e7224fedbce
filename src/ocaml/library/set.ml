(* Sets, as trees whose two sides differ in height by at most two. *)

type 'a tree = Set_empty' | Set_node' of 'a tree * 'a * 'a tree * int

module type OrderedType = sig
  type t
  val compare : t -> t -> int
end

(* What needs no order is compiled once, not for each application of [Make]. *)
module Internal = struct
  let empty = Set_empty'
  let is_empty = function Set_empty' -> true | _ -> false
  let singleton x = Set_node' (Set_empty', x, Set_empty', 1)
  let _height = function Set_empty' -> 0 | Set_node' (_, _, _, height) -> height
  let _node left x right = Set_node' (left, x, right, 1 + max (_height left) (_height right))

  let _balance left x right =
    let left_height = _height left and right_height = _height right in
    if left_height > right_height + 2 then
      match left with
      | Set_node' (a, y, b, _) when _height a >= _height b -> _node a y (_node b x right)
      | Set_node' (a, y, Set_node' (b, z, c, _), _) -> _node (_node a y b) z (_node c x right)
    else if right_height > left_height + 2 then
      match right with
      | Set_node' (a, y, b, _) when _height b >= _height a -> _node (_node left x a) y b
      | Set_node' (Set_node' (a, z, b, _), y, c, _) -> _node (_node left x a) z (_node b y c)
    else Set_node' (left, x, right, 1 + max left_height right_height)

  (* All of [left] is less than [x], and all of [right] greater; their heights may be anything. Beside an empty tree,
     [x] becomes a leaf, as it does in OCaml: the shape shows in [=] and in the order of callbacks. *)
  let rec _link left x right =
    match (left, right) with
    | Set_node' (a, y, b, _), Set_empty' when not _has_old_trees -> _balance a y (_link b x right)
    | Set_empty', Set_node' (a, y, b, _) when not _has_old_trees -> _balance (_link left x a) y b
    | Set_node' (a, y, b, height), _ when height > _height right + 2 ->
      _balance a y (_link b x right)
    | _, Set_node' (a, y, b, height) when height > _height left + 2 -> _balance (_link left x a) y b
    | _ -> _node left x right

  let rec min_elt = function
    | Set_empty' -> raise Not_found
    | Set_node' (Set_empty', x, _, _) -> x | Set_node' (left, _, _, _) -> min_elt left
  let rec max_elt = function
    | Set_empty' -> raise Not_found
    | Set_node' (_, x, Set_empty', _) -> x | Set_node' (_, _, right, _) -> max_elt right
  let min_elt_opt set = _optional min_elt set
  let max_elt_opt set = _optional max_elt set
  let choose = min_elt
  let choose_opt = min_elt_opt
  let rec _without_min = function
    | Set_node' (Set_empty', _, right, _) -> right
    | Set_node' (left, x, right, _) -> _balance (_without_min left) x right
  let _around_successor link left right =
    if is_empty left then right
    else if is_empty right then left else link left (min_elt right) (_without_min right)
  let _concat left right = _around_successor _link left right
  let rec fold f set sum =
    match set with
    | Set_empty' -> sum
    | Set_node' (left, x, right, _) -> fold f right (f x (fold f left sum))
  let rec iter f = function
    | Set_empty' -> () | Set_node' (left, x, right, _) -> iter f left; f x; iter f right
  let rec exists test = function
    | Set_empty' -> false
    | Set_node' (left, x, right, _) -> test x || exists test left || exists test right
  let for_all test set = not (exists (fun x -> not (test x)) set)
  let rec cardinal = function
    | Set_empty' -> 0 | Set_node' (left, _, right, _) -> cardinal left + 1 + cardinal right

  let elements set =
    let rec onto rest = function
      | Set_empty' -> rest | Set_node' (left, x, right, _) -> onto (x :: onto rest right) left
    in
    onto [] set

  let to_list = elements

  let rec filter keep = function
    | Set_empty' -> Set_empty'
    | Set_node' (left, x, right, _) as set ->
      let new_left = filter keep left in
      let kept = keep x in
      let new_right = filter keep right in
      if not kept then _concat new_left new_right
      else if new_left == left && new_right == right then set else _link new_left x new_right

  let rec partition test = function
    | Set_empty' -> (Set_empty', Set_empty')
    | Set_node' (left, x, right, _) ->
      let left_yes, left_no = partition test left in
      let passes = test x in
      let right_yes, right_no = partition test right in
      if passes then (_link left_yes x right_yes, _concat left_no right_no)
      else (_concat left_yes right_yes, _link left_no x right_no)

  let rec _search first test best = function
    | Set_empty' -> best
    | Set_node' (left, x, right, _) ->
      if test x then _search first test (Some x) (if first then left else right)
      else _search first test best (if first then right else left)

  let _found = function Some x -> x | None -> raise Not_found
  let find_first_opt test set = _search true test None set
  let find_last_opt test set = _search false test None set
  let find_first test set = _found (find_first_opt test set)
  let find_last test set = _found (find_last_opt test set)

  open Internal_seq

  let rec _ascending set rest () =
    match set with
    | Set_empty' -> rest ()
    | Set_node' (left, x, right, _) ->
      _ascending left (fun () -> Cons (x, _ascending right rest)) ()

  let rec _descending set rest () =
    match set with
    | Set_empty' -> rest ()
    | Set_node' (left, x, right, _) ->
      _descending right (fun () -> Cons (x, _descending left rest)) ()

  let to_seq set = _ascending set (fun () -> Nil)
  let to_rev_seq set = _descending set (fun () -> Nil)
end

module Make (Order : OrderedType) = struct
  let _compare = Order.compare
  include Internal

  let rec add x set =
    match set with
    | Set_empty' -> singleton x
    | Set_node' (left, y, right, _) ->
      let order = _compare x y in
      if order = 0 then set
      else if order < 0 then let grown = add x left in
        if grown == left then set else _balance grown y right
      else let grown = add x right in if grown == right then set else _balance left y grown

  let rec remove x set =
    match set with
    | Set_empty' -> set
    | Set_node' (left, y, right, _) ->
      let order = _compare x y in
      if order = 0 then _around_successor (if _has_old_trees then _link else _balance) left right
      else if order < 0 then let cut = remove x left in
        if cut == left then set else _balance cut y right
      else let cut = remove x right in if cut == right then set else _balance left y cut

  let rec _seek x set =
    match set with
    | Set_empty' -> set
    | Set_node' (left, y, right, _) ->
      let order = _compare x y in
      if order = 0 then set else _seek x (if order < 0 then left else right)

  let mem x set = _seek x set != Set_empty'
  let find_opt x set = match _seek x set with Set_empty' -> None | Set_node' (_, y, _, _) -> Some y
  let find x set = _found (find_opt x set)

  let rec split x = function
    | Set_empty' -> (Set_empty', false, Set_empty')
    | Set_node' (left, y, right, _) ->
      let order = _compare x y in
      if order = 0 then (left, true, right)
      else if order < 0 then let less, present, more = split x left in
        (less, present, _link more y right)
      else let less, present, more = split x right in (_link left y less, present, more)

  let rec union a b =
    match (a, b) with
    | Set_empty', set | set, Set_empty' -> set
    | _, Set_node' (_, x, _, 1) when not _has_old_trees -> add x a
    | Set_node' (_, x, _, 1), _ when not _has_old_trees -> add x b
    | Set_node' (left, x, right, height), _ when height >= _height b ->
      let less, _, more = split x b in _link (union left less) x (union right more)
    | _, Set_node' (left, x, right, _) ->
      let less, _, more = split x a in _link (union less left) x (union more right)

  (* The elements of [a] whose presence in [b] is [wanted]. *)
  let rec _select wanted a b =
    match (a, b) with
    | Set_empty', _ -> a
    | _, Set_empty' -> if wanted then b else a
    | Set_node' (left, x, right, _), _ ->
      let less, present, more = split x b in
      let left = _select wanted left less and right = _select wanted right more in
      if present = wanted then _link left x right else _concat left right

  let inter a b = _select true a b
  let diff a b = _select false a b
  let subset a b = for_all (fun x -> mem x b) a
  let disjoint a b = not (exists (fun x -> mem x b) a)

  let compare a b =
    let rec from a b =
      match (a (), b ()) with
      | Internal_seq.Nil, Internal_seq.Nil -> 0
      | Internal_seq.Nil, _ -> -1 | _, Internal_seq.Nil -> 1
      | Internal_seq.Cons (x, a), Internal_seq.Cons (y, b) ->
        ( match _compare x y with 0 -> from a b | order -> order)
    in
    from (to_seq a) (to_seq b)

  let equal a b = compare a b = 0

  (* Where the function keeps the order, the parts are linked as they stand. If it changes nothing, the set is the
     same one. *)
  let rec _mapped f = function
    | Set_empty' -> Set_empty'
    | Set_node' (left, x, right, _) as set -> (
        let new_left = _mapped f left in
        let image = f x in
        let new_right = _mapped f right in
        let precedes a b = is_empty a || is_empty b || _compare (max_elt a) (min_elt b) < 0 in
        match image with
        | Some y when y == x && new_left == left && new_right == right -> set
        | Some y when precedes new_left (singleton y) && precedes (singleton y) new_right ->
          _link new_left y new_right
        | Some y -> union new_left (add y new_right)
        | None when precedes new_left new_right -> _concat new_left new_right
        | None -> union new_left new_right)

  let filter_map f set =
    if _has_old_trees then
      fold (fun x made -> match f x with Some y -> add y made | None -> made) set empty
    else _mapped f set
  let map f set = filter_map (fun x -> Some (f x)) set

  (* The tree's shape shows in [=] and in the order of [for_all], so it is OCaml's: even, but for short lists. *)
  let of_list list =
    let rec even count sorted =
      if count = 0 then (empty, sorted)
      else
        let left, x :: rest = even (count / 2) sorted in
        let right, rest = even (count - (count / 2) - 1) rest in
        (_node left x right, rest)
    in
    if List.compare_length_with list 5 <= 0 then List.fold_left (fun set x -> add x set) empty list
    else let sorted = List.sort_uniq _compare list in fst (even (List.length sorted) sorted)

  let add_seq seq set = Internal_seq.fold_left (fun set x -> add x set) set seq
  let of_seq seq = add_seq seq empty
  let to_seq_from x set =
    let _, _, more = split x set in
    to_seq (match find_opt x set with Some y -> add y more | None -> more)
end

module type S = module type of Make (struct let compare = compare end)
