(* Two trees of rows are joined on their keys, and the result's keys are summed. *)
type 'a tree = Empty | Node of 'a tree * int * 'a * 'a tree

let rec add key row = function
  | Empty -> Node (Empty, key, row, Empty)
  | Node (l, k, r, g) -> if key - k < 0 then Node (add key row l, k, r, g) else if key - k > 0 then Node (l, k, r, add key row g) else Node (l, k, row, g)

let rec find key = function Empty -> None | Node (l, k, row, g) -> if key - k = 0 then Some row else find key (if key - k < 0 then l else g)
let rec fill i seed tree = if i = 0 then tree else fill (i - 1) (seed * 48271 mod 2147483647) (add (seed mod 30_000) [ i; seed; i + seed ] tree)

let rec join other result = function
  | Empty -> result
  | Node (l, key, row, g) ->
      let result = match find key other with Some match_ -> add key (row, match_) result | None -> result in
      join other (join other result l) g

let rec sum = function Empty -> 0 | Node (l, key, _, g) -> sum l + key + sum g
let () = print_int (sum (join (fill 10_000 1 Empty) Empty (fill 10_000 2 Empty))); print_newline ()
