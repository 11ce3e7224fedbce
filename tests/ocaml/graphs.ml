(* A whole program: shortest paths, a spanning tree, components and a topological order, over functors. *)
module type ORDERED = sig
  type t
  val compare : t -> t -> int
end

module Heap (Item : ORDERED) = struct
  type t = Empty | Node of Item.t * t list

  let meld a b =
    match (a, b) with
    | Empty, h | h, Empty -> h
    | Node (x, xs), Node (y, ys) -> if Item.compare x y <= 0 then Node (x, b :: xs) else Node (y, a :: ys)

  let add x = meld (Node (x, []))
  let rec pairs = function a :: b :: rest -> meld (meld a b) (pairs rest) | [ a ] -> a | [] -> Empty
  let pop = function Empty -> None | Node (x, rest) -> Some (x, pairs rest)
end

module Graph (Vertex : ORDERED) = struct
  module Table = Map.Make (Vertex)
  module Seen = Set.Make (Vertex)

  module Frontier = Heap (struct
    type t = int * Vertex.t
    let compare (a, u) (b, v) = if a <> b then Int.compare a b else Vertex.compare u v
  end)

  let of_edges edges =
    let link graph (u, v, weight) =
      graph
      |> Table.update u (fun old -> Some ((v, weight) :: Option.value old ~default:[]))
      |> Table.update v (function None -> Some [] | kept -> kept)
    in
    List.fold_left link Table.empty edges

  let distances ~from graph =
    let rec settle known frontier =
      match Frontier.pop frontier with
      | None -> known
      | Some ((_, u), rest) when Table.mem u known -> settle known rest
      | Some ((d, u), rest) ->
          let relax heap (v, weight) = Frontier.add (d + weight, v) heap in
          settle (Table.add u d known) (List.fold_left relax rest (Table.find u graph))
    in
    settle Table.empty Frontier.(add (0, from) Empty)

  let rec visit graph (seen, order) u =
    if Seen.mem u seen then (seen, order)
    else
      let seen, order = List.fold_left (visit graph) (Seen.add u seen, order) (List.map fst (Table.find u graph)) in
      (seen, u :: order)

  let finishing_order graph = snd (Table.fold (fun u _ state -> visit graph state u) graph (Seen.empty, []))
  let edges graph = Table.bindings graph |> List.concat_map (fun (u, out) -> List.map (fun (v, w) -> (u, v, w)) out)

  let components graph =
    let back = of_edges (List.map (fun (u, v, w) -> (v, u, w)) (edges graph)) in
    let gather (seen, found) u = match visit back (seen, []) u with seen, [] -> (seen, found) | seen, group -> (seen, group :: found) in
    List.rev (snd (List.fold_left gather (Seen.empty, []) (finishing_order graph)))
end

module Cities = Graph (String)
module Numbers = Graph (Int)

type set = { mutable parent : set option; mutable rank : int }

let rec root set =
  match set.parent with
  | None -> set
  | Some parent -> let top = root parent in set.parent <- Some top; top

let union a b =
  let a = root a and b = root b in
  a != b
  && (let low, high = if a.rank < b.rank then (a, b) else (b, a) in
      low.parent <- Some high;
      if a.rank = b.rank then high.rank <- high.rank + 1;
      true)

let spanning count edges =
  let sets = Array.init count (fun _ -> { parent = None; rank = 0 }) in
  List.stable_sort (fun (_, _, a) (_, _, b) -> compare a b) edges |> List.filter (fun (u, v, _) -> union sets.(u) sets.(v))

let floyd count edges =
  let d = Array.init count (fun i -> Array.init count (fun j -> if i = j then 0. else infinity)) in
  List.iter (fun (u, v, w) -> d.(u).(v) <- Float.min d.(u).(v) (float w)) edges;
  for k = 0 to count - 1 do
    for i = 0 to count - 1 do
      for j = 0 to count - 1 do
        if d.(i).(k) +. d.(k).(j) < d.(i).(j) then d.(i).(j) <- d.(i).(k) +. d.(k).(j)
      done
    done
  done;
  d

let () =
  let roads = Cities.of_edges [ ("port", "mill", 7); ("port", "farm", 9); ("mill", "farm", 1); ("farm", "town", 11); ("mill", "town", 15) ] in
  Cities.Table.iter (Printf.printf "%-5s %3d\n") (Cities.distances roads ~from:"port");
  print_endline (String.concat " < " (Cities.finishing_order roads));
  Random.init 7;
  let edges = List.init 26 (fun i -> (i mod 14, Random.int 14, 1 + Random.int 20)) in
  let graph = Numbers.of_edges edges and all_pairs = floyd 14 edges in
  List.iter (fun group -> Printf.printf "{%s}" (String.concat "," (List.map string_of_int group))) (Numbers.components graph);
  Printf.printf "\ntree %d\n" (List.fold_left (fun sum (_, _, w) -> sum + w) 0 (spanning 14 edges));
  assert (Numbers.Table.for_all (fun v d -> float d = all_pairs.(0).(v)) (Numbers.distances ~from:0 graph));
  Array.iter (Printf.printf "%g ") all_pairs.(3)
