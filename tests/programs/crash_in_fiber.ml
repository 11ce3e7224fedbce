type _ Effect.t += Ask : int Effect.t

let divide total =
  let divisor = Effect.perform Ask in
  1 + (total / divisor)

let with_answer answer =
  try divide 10 with effect Ask, k -> Effect.Deep.continue k answer

let () =
  (try ignore (with_answer 0) with Division_by_zero -> ());
  ignore (with_answer 5);
  ignore (with_answer 0)
