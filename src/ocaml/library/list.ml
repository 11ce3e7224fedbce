(* Lists. A function that OCaml promises to run in constant stack does so here too, since the stack may have a limit. *)

type 'a t = 'a list

let length list =
  let rec count n = function [] -> n | _ :: rest -> count (n + 1) rest in count 0 list
let is_empty = function [] -> true | _ -> false
let cons x list = x :: list
let singleton x = [ x ]
let hd = function [] -> failwith "hd" | x :: _ -> x
let tl = function [] -> failwith "tl" | _ :: rest -> rest
let rev_append = _rev_append
let rev list = rev_append list []
let append = ( @ )

let rec _skip n = function _ :: rest when n > 0 -> _skip (n - 1) rest | list -> list
let compare_length_with list n =
  if n < 0 then 1
  else match _skip (n - 1) list with [] -> compare 0 n | [ _ ] when n > 0 -> 0 | _ -> 1

let compare_lengths a b =
  let rec outlasts a b =
    match a with
    | [] -> if b == [] then 0 else -1
    | _ :: rest -> if b == [] then 1 else outlasts rest (tl b)
  in
  outlasts a b

let _from n list = if n < 0 then invalid_arg "List.nth" else _skip n list
let nth_opt list n = match _from n list with [] -> None | x :: _ -> Some x
let nth list n = match _from n list with [] -> failwith "nth" | x :: _ -> x
let drop n list = if n < 0 then invalid_arg "List.drop" else _skip n list

let take n list =
  let rec go n made = function
    | x :: rest when n > 0 -> go (n - 1) (x :: made) rest | _ -> rev made
  in
  if n < 0 then invalid_arg "List.take" else go n [] list

let take_while keep list =
  let rec go made = function x :: rest when keep x -> go (x :: made) rest | _ -> rev made in
  go [] list
let rec drop_while skip = function x :: rest when skip x -> drop_while skip rest | list -> list

let init count f =
  let rec build i made = if i = count then rev made else build (i + 1) (f i :: made) in
  if count < 0 then invalid_arg "List.init" else build 0 []

let rec iter f = function [] -> () | x :: rest -> f x; iter f rest
let iteri f list =
  let rec from i = function [] -> () | x :: rest -> f i x; from (i + 1) rest in from 0 list
let rec map f = function [] -> [] | x :: rest -> let y = f x in y :: map f rest
let mapi f list =
  let rec from i = function [] -> [] | x :: rest -> let y = f i x in y :: from (i + 1) rest in
  from 0 list
let rec fold_left f sum = function [] -> sum | x :: rest -> fold_left f (f sum x) rest
let rec fold_right f list sum = match list with [] -> sum | x :: rest -> f x (fold_right f rest sum)
let rev_map f list =
  let rec onto made = function [] -> made | x :: rest -> onto (f x :: made) rest in onto [] list
let rec concat = function [] -> [] | list :: rest -> list @ concat rest
let flatten = concat
let concat_map f list = rev (fold_left (fun made x -> rev_append (f x) made) [] list)

let filter keep list =
  let rec go made = function
    | [] -> rev made | x :: rest -> go (if keep x then x :: made else made) rest
  in
  go [] list

let find_all = filter

let filteri keep list =
  let rec go i made = function
    | [] -> rev made | x :: rest -> go (i + 1) (if keep i x then x :: made else made) rest
  in
  go 0 [] list

let filter_map f list =
  rev (fold_left (fun made x -> match f x with Some y -> y :: made | None -> made) [] list)

let fold_left_map f sum list =
  let rec go sum made = function
    | [] -> (sum, rev made)
    | x :: rest -> let sum, y = f sum x in go sum (y :: made) rest
  in
  go sum [] list

let partition test list =
  let rec go yes no = function
    | [] -> (rev yes, rev no)
    | x :: rest -> if test x then go (x :: yes) no rest else go yes (x :: no) rest
  in
  go [] [] list

let partition_map f list =
  let rec go left right = function
    | [] -> (rev left, rev right)
    | x :: rest ->
      ( match f x with
        | Either.Left y -> go (y :: left) right rest
        | Either.Right y -> go left (y :: right) rest)
  in
  go [] [] list

let rec _fold2 name f sum a b =
  match (a, b) with
  | [], [] -> sum
  | x :: a, y :: b -> _fold2 name f (f sum x y) a b
  | _ -> invalid_arg name

let fold_left2 f sum a b = _fold2 "List.fold_left2" f sum a b
let iter2 f a b = _fold2 "List.iter2" (fun () x y -> f x y) () a b
let rev_map2 f a b = _fold2 "List.rev_map2" (fun made x y -> f x y :: made) [] a b
let map2 f a b = rev (_fold2 "List.map2" (fun made x y -> f x y :: made) [] a b)
let combine a b = rev (_fold2 "List.combine" (fun made x y -> (x, y) :: made) [] a b)

let fold_right2 f a b last =
  let backwards = _fold2 "List.fold_right2" (fun made x y -> (x, y) :: made) [] a b in
  fold_left (fun sum (x, y) -> f x y sum) last backwards

(* Tests pairs for as long as they give [indecisive]. [uneven] is told if the first list, or else the second, runs
   out early. *)
let rec _decide verdict indecisive uneven a b =
  if a == [] || b == [] then if a == b then indecisive else uneven (a == [])
  else
    let found = verdict (hd a) (hd b) in
    if found == indecisive then _decide verdict indecisive uneven (tl a) (tl b) else found

let for_all2 test a b = _decide test true (fun _ -> invalid_arg "List.for_all2") a b
let exists2 test a b = _decide test false (fun _ -> invalid_arg "List.exists2") a b
let split pairs = (map fst pairs, map snd pairs)
let rec for_all test = function [] -> true | x :: rest -> test x && for_all test rest
let rec exists test = function [] -> false | x :: rest -> test x || exists test rest
let rec mem wanted = function [] -> false | x :: rest -> compare x wanted = 0 || mem wanted rest
let rec memq wanted = function [] -> false | x :: rest -> x == wanted || memq wanted rest
let rec find test = function
  | [] -> raise Not_found | x :: rest -> if test x then x else find test rest
let rec find_opt test = function
  | [] -> None | x :: rest -> if test x then Some x else find_opt test rest
let rec find_map f = function
  | [] -> None | x :: rest -> ( match f x with None -> find_map f rest | found -> found)

let find_mapi f list =
  let rec from i = function
    | [] -> None | x :: rest -> ( match f i x with None -> from (i + 1) rest | found -> found)
  in
  from 0 list

let find_index test list = find_mapi (fun i x -> if test x then Some i else None) list
let rec assoc key = function
  | [] -> raise Not_found | (k, v) :: rest -> if compare k key = 0 then v else assoc key rest
let rec assoc_opt key = function
  | [] -> None | (k, v) :: rest -> if compare k key = 0 then Some v else assoc_opt key rest
let rec assq key = function
  | [] -> raise Not_found | (k, v) :: rest -> if k == key then v else assq key rest
let rec assq_opt key = function
  | [] -> None | (k, v) :: rest -> if k == key then Some v else assq_opt key rest
let rec mem_assoc key = function
  | [] -> false | (k, _) :: rest -> compare k key = 0 || mem_assoc key rest
let rec mem_assq key = function [] -> false | (k, _) :: rest -> k == key || mem_assq key rest
let rec _remove test = function
  | [] -> [] | x :: rest -> if test x then rest else x :: _remove test rest
let remove_assoc key pairs = _remove (fun (k, _) -> compare k key = 0) pairs
let remove_assq key pairs = _remove (fun (k, _) -> k == key) pairs

let merge order a b =
  let rec go made a b =
    match (a, b) with
    | [], rest | rest, [] -> rev_append made rest
    | x :: after_x, y :: after_y ->
      if order x y <= 0 then go (x :: made) after_x b else go (y :: made) a after_y
  in
  go [] a b

(* Programs can see which pairs are compared, and which of equal elements [sort_uniq] keeps, so both are as in OCaml.
   Merging onto an accumulator turns a run round, so runs go up and down by turns. *)
let _sort unique order list =
  let leads up verdict = verdict <= 0 = up in
  let rec merge_turning up made a b =
    match (a, b) with
    | [], rest | rest, [] -> rev_append rest made
    | x :: after_x, y :: after_y ->
      let verdict = order x y in
      if unique && verdict = 0 then merge_turning up (x :: made) after_x after_y
      else if leads up verdict then merge_turning up (x :: made) after_x b
      else merge_turning up (y :: made) a after_y
  in
  (* Puts [x] into a run that is given from its end. *)
  let rec insert up x after = function
    | [] -> x :: after
    | last :: before as all ->
      let verdict = order last x in
      if unique && verdict = 0 then rev_append all after
      else if leads up verdict then rev_append all (x :: after)
      else insert up x (last :: after) before
  in
  let rec run up count list =
    match list with
    | x :: y :: _ when count = 2 -> insert up y [] [ x ]
    | x :: y :: z :: _ when count = 3 ->
      let verdict = order x y in
      insert up z []
        (if unique && verdict = 0 then [ y ] else if leads up verdict then [ y; x ] else [ x; y ])
    | _ ->
      let half = count / 2 in
      let front = run (not up) half list in
      merge_turning (not up) [] front (run (not up) (count - half) (_skip half list))
  in
  match list with [] | [ _ ] -> list | _ -> run true (length list) list

let stable_sort order list = _sort false order list
let sort = stable_sort
let fast_sort = stable_sort
let sort_uniq order list = _sort true order list

let equal same a b = _decide same true (fun _ -> false) a b
let compare order a b = _decide order 0 (fun is_first -> if is_first then -1 else 1) a b

open Internal_seq

let rec to_seq list () = match list with [] -> Nil | x :: rest -> Cons (x, to_seq rest)
let of_seq seq = rev (fold_left (fun made x -> x :: made) [] seq)
