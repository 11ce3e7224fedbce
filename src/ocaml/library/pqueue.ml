(* Priority queues, each a binary heap in a dynamic array. Programs can see which of equal elements comes out first, so
   elements move as they do in OCaml. *)

module Heap' (Order : sig type 'a t val compare : 'a t -> 'b t -> int end) = struct
  type 'a t = 'a Order.t Dynarray.t

  let create = Dynarray.create
  let length = Dynarray.length
  let is_empty = Dynarray.is_empty
  let clear = Dynarray.clear
  let copy = Dynarray.copy
  let iter_unordered = Dynarray.iter
  let fold_unordered = Dynarray.fold_left
  let _is_less heap a b = Order.compare (Dynarray.get heap a) (Dynarray.get heap b) < 0

  let _swap heap a b =
    let held = Dynarray.get heap a in
    Dynarray.set heap a (Dynarray.get heap b);
    Dynarray.set heap b held

  let rec _rise heap place =
    let parent = (place - 1) / 2 in
    if place > 0 && _is_less heap place parent then (_swap heap place parent; _rise heap parent)

  let rec _sink heap place =
    let left = (2 * place) + 1 in
    let child =
      if left + 1 < length heap && not (_is_less heap left (left + 1)) then left + 1 else left
    in
    if child < length heap && _is_less heap child place then
      (_swap heap place child; _sink heap child)

  let add heap x = Dynarray.add_last heap x; _rise heap (length heap - 1)
  let add_iter heap iterate items = iterate (add heap) items
  let _first heap = if is_empty heap then None else Some (Dynarray.get heap 0)

  let _get_first heap =
    if is_empty heap then invalid_arg "empty priority queue" else Dynarray.get heap 0

  let _remove_first heap =
    if not (is_empty heap) then begin
      _swap heap 0 (length heap - 1);
      Dynarray.remove_last heap;
      _sink heap 0
    end

  let _pop heap = let first = _first heap in _remove_first heap; first

  let _ordered heap =
    for place = (length heap / 2) - 1 downto 0 do _sink heap place done;
    heap

  let of_array items = _ordered (Dynarray.of_array items)
  let of_list items = _ordered (Dynarray.of_list items)

  let of_iter iterate items =
    let heap = create () in
    iterate (Dynarray.add_last heap) items;
    _ordered heap
end

module type OrderedType = sig type t val compare : t -> t -> int end
module type OrderedPolyType = sig type 'a t val compare : 'a t -> 'b t -> int end

module MakeMinPoly (Order : OrderedPolyType) = struct
  include Heap' (Order)

  let min_elt = _first
  let get_min_elt = _get_first
  let pop_min = _pop
  let remove_min = _remove_first
end

module MakeMaxPoly (Order : OrderedPolyType) = struct
  include Heap' (struct type 'a t = 'a Order.t let compare a b = Order.compare b a end)

  let max_elt = _first
  let get_max_elt = _get_first
  let pop_max = _pop
  let remove_max = _remove_first
end

module MakeMin (Order : OrderedType) = MakeMinPoly (Order)
module MakeMax (Order : OrderedType) = MakeMaxPoly (Order)
