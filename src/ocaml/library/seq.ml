(* Sequences made on demand. *)

type 'a node = 'a Internal_seq.node = Nil | Cons of 'a * 'a t
and 'a t = unit -> 'a node

exception Forced_twice

let fold_left = Internal_seq.fold_left
let iter = Internal_seq.iter
let map = Internal_seq.map
let empty () = Nil
let return x () = Cons (x, empty)
let singleton = return
let cons x rest () = Cons (x, rest)
let rec append first second () =
  match first () with Nil -> second () | Cons (x, rest) -> Cons (x, append rest second)

let rec filter_map f seq () =
  match seq () with
  | Nil -> Nil
  | Cons (x, rest) ->
    ( match f x with None -> filter_map f rest () | Some y -> Cons (y, filter_map f rest))

let rec filter keep seq () =
  match seq () with
  | Nil -> Nil
  | Cons (x, rest) -> if keep x then Cons (x, filter keep rest) else filter keep rest ()

let rec flat_map f seq () =
  match seq () with Nil -> Nil | Cons (x, rest) -> append (f x) (flat_map f rest) ()
let concat_map = flat_map
let concat seqs = flat_map _identity seqs
let rec unfold f seed () = match f seed with None -> Nil | Some (x, seed) -> Cons (x, unfold f seed)
let uncons seq = match seq () with Nil -> None | Cons (x, rest) -> Some (x, rest)
let is_empty seq = match seq () with Nil -> true | Cons _ -> false
let length seq = fold_left (fun n _ -> n + 1) 0 seq
let rec ints first () = Cons (first, ints (first + 1))
let init count f =
  if count < 0 then invalid_arg "Seq.init" else Internal_seq.tabulate f (fun () -> count) 0
let rec repeat x () = Cons (x, repeat x)
let rec forever f () = Cons (f (), forever f)
let cycle seq () = let rec again () = append seq again () in if is_empty seq then Nil else again ()
let iterate f first =
  let rec after x () = let y = f x in Cons (y, after y) in cons first (after first)

let rec map2 f a b () =
  match a () with
  | Nil -> Nil
  | Cons (x, a) -> ( match b () with Nil -> Nil | Cons (y, b) -> Cons (f x y, map2 f a b))

let zip a b = map2 (fun x y -> (x, y)) a b
let mapi f seq = map2 f (ints 0) seq
let iteri f seq = iter ignore (mapi f seq)
let iter2 f a b = iter ignore (map2 f a b)
let fold_lefti f sum seq = fold_left (fun sum (i, x) -> f sum i x) sum (zip (ints 0) seq)
let fold_left2 f sum a b = fold_left (fun sum (x, y) -> f sum x y) sum (zip a b)
let find_map f seq = match filter_map f seq () with Nil -> None | Cons (x, _) -> Some x
let find test seq = find_map (fun x -> if test x then Some x else None) seq
let find_mapi f seq = find_map _identity (mapi f seq)
let find_index test seq = find_mapi (fun i x -> if test x then Some i else None) seq
let exists test seq = not (is_empty (filter test seq))
let for_all test seq = not (exists (fun x -> not (test x)) seq)
let exists2 test a b = exists _identity (map2 test a b)
let for_all2 test a b = for_all _identity (map2 test a b)

let rec compare order a b =
  match (a (), b ()) with
  | Nil, Nil -> 0 | Nil, _ -> -1 | _, Nil -> 1
  | Cons (x, a), Cons (y, b) -> ( match order x y with 0 -> compare order a b | other -> other)

let equal same a b = compare (fun x y -> if same x y then 0 else 1) a b = 0

let scan f first seq =
  let rec after sum seq () =
    match seq () with Nil -> Nil | Cons (x, rest) -> let sum = f sum x in Cons (sum, after sum rest)
  in
  cons first (after first seq)

let take count seq =
  let rec first count seq () =
    if count = 0 then Nil
    else match seq () with Nil -> Nil | Cons (x, rest) -> Cons (x, first (count - 1) rest)
  in
  if count < 0 then invalid_arg "Seq.take" else first count seq

let drop count seq =
  let rec after count seq () =
    match seq () with Cons (_, rest) when count > 0 -> after (count - 1) rest () | node -> node
  in
  if count < 0 then invalid_arg "Seq.drop" else after count seq

let rec take_while keep seq () =
  match seq () with Cons (x, rest) when keep x -> Cons (x, take_while keep rest) | _ -> Nil
let rec drop_while skip seq () =
  match seq () with Cons (x, rest) when skip x -> drop_while skip rest () | node -> node

let rec group same seq () =
  match seq () with
  | Nil -> Nil
  | Cons (x, rest) ->
    Cons (cons x (take_while (same x) rest), group same (drop_while (same x) rest))

let _each_rest f seq = match seq () with Nil -> Nil | Cons (x, rest) -> Cons (x, f rest)
let rec memoize seq = let node = lazy (_each_rest memoize seq) in fun () -> Lazy.force node

let rec once seq =
  let used = ref false in
  fun () -> if !used then raise Forced_twice else (used := true; _each_rest once seq)

let rec interleave a b () =
  match a () with Nil -> b () | Cons (x, rest) -> Cons (x, interleave b rest)

let rec sorted_merge order a b () =
  match (a (), b ()) with
  | Nil, node | node, Nil -> node
  | Cons (x, a), Cons (y, b) ->
    if order x y <= 0 then Cons (x, sorted_merge order a (cons y b))
    else Cons (y, sorted_merge order (cons x a) b)

let rec transpose rows () =
  let started = filter_map uncons rows in
  if is_empty started then Nil else Cons (map fst started, transpose (map snd started))

let unzip pairs = (map fst pairs, map snd pairs)
let split = unzip
let partition test seq = (filter test seq, filter (fun x -> not (test x)) seq)
let partition_map f seq =
  (filter_map (fun x -> Either.find_left (f x)) seq,
   filter_map (fun x -> Either.find_right (f x)) seq)
let rec of_dispenser next () =
  match next () with None -> Nil | Some x -> Cons (x, of_dispenser next)

let to_dispenser seq =
  let left = ref seq in
  fun () -> match !left () with Nil -> None | Cons (x, rest) -> left := rest; Some x

(* Either may have no end, so the pairs come a diagonal at a time, each starting from the next of [a]. *)
let map_product f a b =
  let rec diagonals started waiting rest () =
    match (started, rest) with
    | row :: others, _ -> (
        match row () with
        | Nil -> diagonals others waiting rest ()
        | Cons (x, row) -> Cons (x, diagonals others (row :: waiting) rest))
    | [], Some a -> (
        match a () with
        | Nil -> diagonals [] waiting None ()
        | Cons (x, a) -> diagonals (map (f x) b :: _rev_append waiting []) [] (Some a) ())
    | [], None -> if waiting == [] then Nil else diagonals (_rev_append waiting []) [] None ()
  in
  fun () -> if is_empty b then Nil else diagonals [] [] (Some a) ()

let product a b = map_product (fun x y -> (x, y)) a b
