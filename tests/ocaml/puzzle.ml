(* A whole program: a Sudoku solver with bit sets and an undo trail, and a search for the water jug puzzle. *)
let size = 9
let all_digits = 0b11_1111_1110

type board = { cells : int array array; rows : int array; columns : int array; boxes : int array; trail : (int * int) Stack.t }

exception Contradiction

let box row column = (row / 3 * 3) + (column / 3)
let allowed b row column = all_digits land lnot (b.rows.(row) lor b.columns.(column) lor b.boxes.(box row column))

let toggle b row column digit =
  let bit = 1 lsl digit in
  b.rows.(row) <- b.rows.(row) lxor bit;
  b.columns.(column) <- b.columns.(column) lxor bit;
  b.boxes.(box row column) <- b.boxes.(box row column) lxor bit

let put b row column digit =
  if allowed b row column land (1 lsl digit) = 0 then raise Contradiction;
  b.cells.(row).(column) <- digit;
  toggle b row column digit;
  Stack.push (row, column) b.trail

let undo_to b height =
  while Stack.length b.trail > height do
    let row, column = Stack.pop b.trail in
    toggle b row column b.cells.(row).(column);
    b.cells.(row).(column) <- 0
  done

let count_bits n =
  let n = ref n and count = ref 0 in
  while !n <> 0 do
    n := !n land (!n - 1);
    incr count
  done;
  !count

let tightest b =
  let best = ref None and fewest = ref max_int in
  (try
     for row = 0 to size - 1 do
       for column = 0 to size - 1 do
         if b.cells.(row).(column) = 0 then begin
           let choices = count_bits (allowed b row column) in
           if choices < !fewest then (best := Some (row, column); fewest := choices);
           if choices <= 1 then raise Exit
         end
       done
     done
   with Exit -> ());
  !best

let guesses = ref 0

let rec solve b =
  match tightest b with
  | None -> true
  | Some (row, column) ->
      let height = Stack.length b.trail in
      let attempt digit =
        match put b row column digit with
        | () -> incr guesses; solve b || (undo_to b height; false)
        | exception Contradiction -> false
      in
      List.exists attempt (List.init size succ)

let read text =
  let blank () = Array.make size 0 in
  let b = { cells = Array.make_matrix size size 0; rows = blank (); columns = blank (); boxes = blank (); trail = Stack.create () } in
  String.iteri (fun i c -> if c <> '.' then put b (i / size) (i mod size) (Char.code c - Char.code '0')) text;
  b

let draw b =
  let line = Bytes.make ((size * 2) - 1) ' ' in
  b.cells |> Array.iter (fun row ->
      Array.iteri (fun i digit -> Bytes.set line (i * 2) (Char.chr (48 + digit))) row;
      print_endline (Bytes.to_string line))

let () =
  let b = read "..3.5....4..7...2.7....34...3....8....7.9.2....1....6...56....2.7...2..5....4.6.." in
  if solve b then draw b else print_endline "no solution";
  Printf.printf "%d placements\n" !guesses;
  try ignore (read "11") with Contradiction -> print_endline "a bad start"

let jugs capacities goal =
  let parent = Hashtbl.create 64 and queue = Queue.create () in
  let visit from state = if not (Hashtbl.mem parent state) then (Hashtbl.add parent state from; Queue.add state queue) in
  let pour state i j =
    let amount = min state.(i) (capacities.(j) - state.(j)) in
    Array.mapi (fun k level -> if k = i then level - amount else if k = j then level + amount else level) state
  in
  let rec path state = state :: Option.fold ~none:[] ~some:path (Hashtbl.find parent state) in
  let rec search () =
    match Queue.take_opt queue with
    | None -> []
    | Some state when Array.mem goal state -> List.rev (path state)
    | Some state ->
        Array.iteri (fun i _ -> Array.iteri (fun j _ -> if i <> j then visit (Some state) (pour state i j)) state) state;
        search ()
  in
  visit None (Array.mapi (fun i c -> if i = 0 then c else 0) capacities);
  search ()

let () = jugs [| 12; 7; 5 |] 6 |> List.iter (fun s -> Printf.printf "%d/%d/%d " s.(0) s.(1) s.(2))
