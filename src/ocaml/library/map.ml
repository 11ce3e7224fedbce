(* Maps, as trees whose two sides differ in height by at most two. *)

type ('k, 'v) tree = Map_empty' | Map_node' of ('k, 'v) tree * 'k * 'v * ('k, 'v) tree * int

module type OrderedType = sig
  type t
  val compare : t -> t -> int
end

(* What needs no order is compiled once, not for each application of [Make]. *)
module Internal = struct
  let empty = Map_empty'
  let is_empty = function Map_empty' -> true | _ -> false
  let singleton k v = Map_node' (Map_empty', k, v, Map_empty', 1)
  let _height = function Map_empty' -> 0 | Map_node' (_, _, _, _, height) -> height
  let _node left k v right = Map_node' (left, k, v, right, 1 + max (_height left) (_height right))

  let _balance left k v right =
    let left_height = _height left and right_height = _height right in
    if left_height > right_height + 2 then
      match left with
      | Map_node' (a, k1, v1, b, _) when _height a >= _height b -> _node a k1 v1 (_node b k v right)
      | Map_node' (a, k1, v1, Map_node' (b, k2, v2, c, _), _) ->
        _node (_node a k1 v1 b) k2 v2 (_node c k v right)
    else if right_height > left_height + 2 then
      match right with
      | Map_node' (a, k1, v1, b, _) when _height b >= _height a -> _node (_node left k v a) k1 v1 b
      | Map_node' (Map_node' (a, k2, v2, b, _), k1, v1, c, _) ->
        _node (_node left k v a) k2 v2 (_node b k1 v1 c)
    else Map_node' (left, k, v, right, 1 + max left_height right_height)

  (* All of [left] is less than [k], and all of [right] greater; their heights may be anything. Beside an empty tree,
     [k] becomes a leaf, as it does in OCaml: the shape shows in [=] and in the order of callbacks. *)
  let rec _link left k v right =
    match (left, right) with
    | Map_node' (a, k1, v1, b, _), Map_empty' when not _has_old_trees ->
      _balance a k1 v1 (_link b k v right)
    | Map_empty', Map_node' (a, k1, v1, b, _) when not _has_old_trees ->
      _balance (_link left k v a) k1 v1 b
    | Map_node' (a, k1, v1, b, height), _ when height > _height right + 2 ->
      _balance a k1 v1 (_link b k v right)
    | _, Map_node' (a, k1, v1, b, height) when height > _height left + 2 ->
      _balance (_link left k v a) k1 v1 b
    | _ -> _node left k v right

  let rec _search first test best = function
    | Map_empty' -> best
    | Map_node' (left, k, v, right, _) ->
      if test k then _search first test (Some (k, v)) (if first then left else right)
      else _search first test best (if first then right else left)

  let _found = function Some x -> x | None -> raise Not_found
  let find_first_opt test map = _search true test None map
  let find_last_opt test map = _search false test None map
  let find_first test map = _found (find_first_opt test map)
  let find_last test map = _found (find_last_opt test map)
  let min_binding_opt map = find_first_opt (fun _ -> true) map
  let max_binding_opt map = find_last_opt (fun _ -> true) map
  let min_binding map = _found (min_binding_opt map)
  let max_binding map = _found (max_binding_opt map)
  let choose = min_binding
  let choose_opt = min_binding_opt

  let rec _without_min = function
    | Map_node' (Map_empty', _, _, right, _) -> right
    | Map_node' (left, k, v, right, _) -> _balance (_without_min left) k v right

  let _around_successor link left right =
    if is_empty left then right
    else if is_empty right then left else let k, v = min_binding right in
      link left k v (_without_min right)

  let _concat left right = _around_successor _link left right

  let _link_some left k value right =
    match value with Some v -> _link left k v right | None -> _concat left right
  let rec fold f map sum =
    match map with
    | Map_empty' -> sum
    | Map_node' (left, k, v, right, _) -> fold f right (f k v (fold f left sum))
  let rec iter f = function
    | Map_empty' -> () | Map_node' (left, k, v, right, _) -> iter f left; f k v; iter f right
  let rec exists test = function
    | Map_empty' -> false
    | Map_node' (left, k, v, right, _) -> test k v || exists test left || exists test right
  let for_all test map = not (exists (fun k v -> not (test k v)) map)
  let rec cardinal = function
    | Map_empty' -> 0 | Map_node' (left, _, _, right, _) -> cardinal left + 1 + cardinal right

  let bindings map =
    let rec onto rest = function
      | Map_empty' -> rest
      | Map_node' (left, k, v, right, _) -> onto ((k, v) :: onto rest right) left
    in
    onto [] map

  let to_list = bindings

  let rec filter_map f = function
    | Map_empty' -> Map_empty'
    | Map_node' (left, k, v, right, _) ->
      let left = filter_map f left in
      let value = f k v in
      _link_some left k value (filter_map f right)

  let rec mapi f = function
    | Map_empty' -> Map_empty'
    | Map_node' (left, k, v, right, height) ->
      let left = mapi f left in
      let v = f k v in
      Map_node' (left, k, v, mapi f right, height)

  let map f map = mapi (fun _ v -> f v) map

  let rec filter keep = function
    | Map_empty' -> Map_empty'
    | Map_node' (left, k, v, right, _) as map ->
      let new_left = filter keep left in
      let kept = keep k v in
      let new_right = filter keep right in
      if not kept then _concat new_left new_right
      else if new_left == left && new_right == right then map else _link new_left k v new_right

  let partition test map =
    let judged = mapi (fun k v -> (test k v, v)) map in
    let side wanted =
      filter_map (fun _ (passes, v) -> if passes = wanted then Some v else None) judged
    in
    (side true, side false)

  open Internal_seq

  let rec _ascending map rest () =
    match map with
    | Map_empty' -> rest ()
    | Map_node' (left, k, v, right, _) ->
      _ascending left (fun () -> Cons ((k, v), _ascending right rest)) ()

  let rec _descending map rest () =
    match map with
    | Map_empty' -> rest ()
    | Map_node' (left, k, v, right, _) ->
      _descending right (fun () -> Cons ((k, v), _descending left rest)) ()

  let to_seq map = _ascending map (fun () -> Nil)
  let to_rev_seq map = _descending map (fun () -> Nil)
end

module Make (Order : OrderedType) = struct
  let _compare = Order.compare
  include Internal

  let rec add key value map =
    match map with
    | Map_empty' -> singleton key value
    | Map_node' (left, k, v, right, height) ->
      let order = _compare key k in
      if order = 0 then if v == value then map else Map_node' (left, key, value, right, height)
      else if order < 0 then let grown = add key value left in
        if grown == left then map else _balance grown k v right
      else let grown = add key value right in
        if grown == right then map else _balance left k v grown

  let rec remove key map =
    match map with
    | Map_empty' -> map
    | Map_node' (left, k, v, right, _) ->
      let order = _compare key k in
      if order = 0 then _around_successor (if _has_old_trees then _link else _balance) left right
      else if order < 0 then let cut = remove key left in
        if cut == left then map else _balance cut k v right
      else let cut = remove key right in if cut == right then map else _balance left k v cut

  let rec _seek key map =
    match map with
    | Map_empty' -> map
    | Map_node' (left, k, _, right, _) ->
      let order = _compare key k in
      if order = 0 then map else _seek key (if order < 0 then left else right)

  let mem key map = _seek key map != Map_empty'
  let find_opt key map =
    match _seek key map with Map_empty' -> None | Map_node' (_, _, v, _, _) -> Some v
  let find key map =
    match _seek key map with Map_empty' -> raise Not_found | Map_node' (_, _, v, _, _) -> v
  let update key f map =
    match f (find_opt key map) with Some value -> add key value map | None -> remove key map
  let add_to_list key x map =
    update key (function Some rest -> Some (x :: rest) | None -> Some [ x ]) map

  let rec split key = function
    | Map_empty' -> (Map_empty', None, Map_empty')
    | Map_node' (left, k, v, right, _) ->
      let order = _compare key k in
      if order = 0 then (left, Some v, right)
      else if order < 0 then let less, value, more = split key left in
        (less, value, _link more k v right)
      else let less, value, more = split key right in (_link left k v less, value, more)

  let rec merge f a b =
    match (a, b) with
    | Map_empty', Map_empty' -> Map_empty'
    | Map_node' (left, k, v, right, height), _ when height >= _height b ->
      let less, other, more = split k b in
      _link_some (merge f left less) k (f k (Some v) other) (merge f right more)
    | _, Map_node' (left, k, v, right, _) ->
      let less, other, more = split k a in
      _link_some (merge f less left) k (f k other (Some v)) (merge f more right)

  let rec union f a b =
    match (a, b) with
    | Map_empty', map | map, Map_empty' -> map
    | Map_node' (left, k, v, right, height), _ when height >= _height b || _has_old_trees ->
      let less, other, more = split k b in
      let left = union f left less and right = union f right more in
      _link_some left k (match other with Some w -> f k v w | None -> Some v) right
    | _, Map_node' (left, k, w, right, _) ->
      let less, other, more = split k a in
      let left = union f less left and right = union f more right in
      _link_some left k (match other with Some v -> f k v w | None -> Some w) right

  let compare order a b =
    let rec from a b =
      match (a, b) with
      | [], [] -> 0 | [], _ -> -1 | _, [] -> 1
      | (k, v) :: a, (l, w) :: b ->
        ( match _compare k l with
          | 0 -> ( match order v w with 0 -> from a b | other -> other)
          | other -> other)
    in
    from (bindings a) (bindings b)

  let equal same a b = compare (fun v w -> if same v w then 0 else 1) a b = 0
  let of_list list =
    let rec onto map = function [] -> map | (k, v) :: rest -> onto (add k v map) rest in
    onto empty list
  let add_seq seq map = Internal_seq.fold_left (fun map (k, v) -> add k v map) map seq
  let of_seq seq = add_seq seq empty
  let to_seq_from key map =
    let _, value, more = split key map in
    to_seq (match value with Some v -> add key v more | None -> more)
end

module type S = module type of Make (struct let compare = compare end)
