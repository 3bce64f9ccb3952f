"""The paper's planning method (Algorithm 2), and the centralised solve that both methods are measured against."""
