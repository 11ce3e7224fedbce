(* Arrays. Making one takes a single small cell; writes go to pages in the store. *)

type 'a t = 'a array

external length : 'a array -> int = "%array_length"
external get : 'a array -> int -> 'a = "%array_safe_get"
external set : 'a array -> int -> 'a -> unit = "%array_safe_set"
external make : int -> 'a -> 'a array = "array_make"
let unsafe_get = get
let unsafe_set = set
let create = make
let create_float count = make count 0.
let make_float = create_float

module Floatarray = struct
  let create = create_float
  let length = length
  let get = get
  let set = set
  let unsafe_get = get
  let unsafe_set = set
end

let init count f =
  if count < 0 then invalid_arg "Array.init"
  else if count = 0 then [||]
  else
    let made = make count (f 0) in
    for i = 1 to count - 1 do set made i (f i) done;
    made

let make_matrix rows columns first =
  if rows < 0 then invalid_arg "Array.make" else init rows (fun _ -> make columns first)
let create_matrix = make_matrix

let init_matrix rows columns f =
  if columns < 0 then invalid_arg "Array.init_matrix";
  if rows < 0 then invalid_arg "Array.make" else init rows (fun i -> init columns (f i))

let _move source from target onto count =
  if source == target && from < onto then for i = count - 1 downto 0 do
      set target (onto + i) (get source (from + i))
    done
  else for i = 0 to count - 1 do set target (onto + i) (get source (from + i)) done

let blit source from target onto count =
  if _in_range from count (length source) && _in_range onto count (length target) then
    _move source from target onto count
  else invalid_arg "Array.blit"

let sub array from count =
  if not (_in_range from count (length array)) then invalid_arg "Array.sub"
  else if count = 0 then [||]
  else
    let made = make count (get array from) in
    _move array (from + 1) made 1 (count - 1);
    made

let copy array = sub array 0 (length array)
let append a b =
  init (length a + length b) (fun i -> if i < length a then get a i else get b (i - length a))

let fill array from count value =
  if _in_range from count (length array) then for i = from to from + count - 1 do
      set array i value
    done
  else invalid_arg "Array.fill"

let iter f array = for i = 0 to length array - 1 do f (get array i) done
let iteri f array = for i = 0 to length array - 1 do f i (get array i) done
let map f array = init (length array) (fun i -> f (get array i))
let mapi f array = init (length array) (fun i -> f i (get array i))
let mapi_inplace f array = iteri (fun i x -> set array i (f i x)) array
let map_inplace f array = mapi_inplace (fun _ x -> f x) array

let fold_left f first array =
  let sum = ref first in
  for i = 0 to length array - 1 do sum := f !sum (get array i) done;
  !sum

let fold_right f array last =
  let sum = ref last in
  for i = length array - 1 downto 0 do sum := f (get array i) !sum done;
  !sum

let fold_left_map f first array =
  let sum = ref first in
  let made = map (fun x -> let next, y = f !sum x in sum := next; y) array in
  (!sum, made)

let to_list array = fold_right (fun x rest -> x :: rest) array []

let of_list = function
  | [] -> [||]
  | first :: rest ->
    let rec count n = function [] -> n | _ :: rest -> count (n + 1) rest in
    let made = make (count 1 rest) first in
    let rec put i = function [] -> made | x :: rest -> set made i x; put (i + 1) rest in
    put 1 rest

let concat arrays =
  let rec gather made = function
    | [] -> made | array :: rest -> gather (fold_left (fun made x -> x :: made) made array) rest
  in
  of_list (_rev_append (gather [] arrays) [])

let _same_length message a b = if length a <> length b then invalid_arg message
let iter2 f a b =
  _same_length "Array.iter2: arrays must have the same length" a b;
  iteri (fun i x -> f x (get b i)) a
let map2 f a b =
  _same_length "Array.map2: arrays must have the same length" a b; mapi (fun i x -> f x (get b i)) a
let combine a b = _same_length "Array.combine" a b; map2 (fun x y -> (x, y)) a b
let split pairs = (map fst pairs, map snd pairs)

(* The first index whose element passes, or the length. *)
let _first test array =
  let rec from i = if i = length array || test i (get array i) then i else from (i + 1) in
  from 0

let exists test array = _first (fun _ x -> test x) array < length array
let for_all test array = _first (fun _ x -> not (test x)) array = length array
let exists2 test a b =
  _same_length "Array.exists2" a b; _first (fun i x -> test x (get b i)) a < length a
let for_all2 test a b =
  _same_length "Array.for_all2" a b; _first (fun i x -> not (test x (get b i))) a = length a
let mem wanted array = exists (fun x -> compare x wanted = 0) array
let memq wanted array = exists (fun x -> x == wanted) array

let find_mapi f array =
  let rec from i =
    if i = length array then None
    else match f i (get array i) with None -> from (i + 1) | found -> found
  in
  from 0

let find_map f array = find_mapi (fun _ x -> f x) array
let find_opt test array = find_map (fun x -> if test x then Some x else None) array
let find_index test array = find_mapi (fun i x -> if test x then Some i else None) array

let shuffle ~rand array =
  for last = length array - 1 downto 1 do
    let chosen = rand (last + 1) in
    if chosen < 0 || chosen > last then
      invalid_arg
        ("Array.shuffle: 'rand " ^ string_of_int (last + 1) ^ "' returned " ^ string_of_int chosen
         ^ ", out of expected range [0; " ^ string_of_int last ^ "]");
    let displaced = get array last in
    set array last (get array chosen);
    set array chosen displaced
  done

(* Programs can see which pairs are compared. OCaml inserts up to five, and otherwise sorts the back half first. *)
let stable_sort order array =
  let rec insert x = function
    | last :: before when order last x > 0 -> last :: insert x before | backwards -> x :: backwards
  in
  let rec sorted from count =
    if count <= 5 then
      List.rev (fold_left (fun backwards x -> insert x backwards) [] (sub array from count))
    else
      let back = sorted (from + (count / 2)) (count - (count / 2)) in
      List.merge order (sorted from (count / 2)) back
  in
  List.iteri (set array) (if _sorts_arrays_as_lists then List.stable_sort order (to_list array)
                          else sorted 0 (length array))

let fast_sort = stable_sort

(* Not stable, and programs print how it leaves equal keys. So it is the sort that OCaml uses: a heap with three
   children a node, whose holes sink to a leaf before the displaced element climbs back. *)
let sort order array =
  let largest_child size parent =
    let first = (3 * parent) + 1 in
    let larger best other =
      if other < size && order (get array best) (get array other) < 0 then other else best
    in
    if first < size then larger (larger first (first + 1)) (first + 2) else -1
  in
  let rec sift size hole x =
    let child = largest_child size hole in
    if child >= 0 && order (get array child) x > 0 then
      (set array hole (get array child); sift size child x)
    else set array hole x
  in
  let rec sink size hole =
    let child = largest_child size hole in
    if child < 0 then hole else (set array hole (get array child); sink size child)
  in
  let rec climb hole x =
    let parent = (hole - 1) / 3 in
    if hole > 0 && order (get array parent) x < 0 then
      (set array hole (get array parent); climb parent x)
    else set array hole x
  in
  let size = length array in
  for parent = ((size + 1) / 3) - 1 downto 0 do sift size parent (get array parent) done;
  for last = size - 1 downto 1 do
    let x = get array last in
    set array last (get array 0);
    climb (sink last 0) x
  done

let to_seq array = Internal_seq.tabulate (get array) (fun () -> length array) 0
let to_seqi array = Internal_seq.tabulate (fun i -> (i, get array i)) (fun () -> length array) 0
let of_seq seq = of_list (List.of_seq seq)
