# Transfers between bank accounts and blockchain wallets.
# "Our choice" marks a value that the original contract leaves open.
name: rialto-bridge

format:
  body:
    type: "{event_type}"
    timestamp: "{timestamp}"
    payload: "{data}"
  headers:
    Rialto-Signature: "{signature}"
  signature:
    signs: "{body}"
    encoding: base64
    prefix: "sha256="
  secret:
    encoding: hex # our choice
    key: text

policy:
  retry_schedule: [30s, 2m, 8m] # the contract has three retries; the waits are our choice
  attempt_timeout: 30s # our choice
  max_endpoints: 3
  count_enabled_only: true
  test_event_type: TEST_PING # our choice

routes: [unprefixed]

catalog:
  TRANSACTION_CREATED:
    description: A transaction was set up.
    group: Transactions
    schema:
      type: object
      required: [clientId, transactionId]
      properties: &transaction
        clientId: {type: string, description: The client concerned.}
        transactionId: {type: string, description: The transaction.}
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", transactionId: "3b9e07a4-d25c-4f81-a6b7-10c8e4f9d273"}

  TRANSACTION_INITIATED:
    description: The funds arrived and are being processed.
    group: Transactions
    schema:
      type: object
      required: [clientId, transactionId]
      properties: *transaction
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", transactionId: "3b9e07a4-d25c-4f81-a6b7-10c8e4f9d273"}

  TRANSACTION_COMPLETED:
    description: The transaction went through.
    group: Transactions
    schema:
      type: object
      required: [clientId, transactionId]
      properties: *transaction
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", transactionId: "3b9e07a4-d25c-4f81-a6b7-10c8e4f9d273"}

  TRANSACTION_CANCELLED:
    description: The user called the transaction off.
    group: Transactions
    schema:
      type: object
      required: [clientId, transactionId]
      properties: *transaction
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", transactionId: "3b9e07a4-d25c-4f81-a6b7-10c8e4f9d273"}

  TRANSACTION_DISMISSED:
    description: The platform called the transaction off.
    group: Transactions
    schema:
      type: object
      required: [clientId, transactionId]
      properties: *transaction
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", transactionId: "3b9e07a4-d25c-4f81-a6b7-10c8e4f9d273"}

  BANK_ACCOUNT_REQUESTED:
    description: The client asked to add a bank account.
    group: Bank accounts
    schema:
      type: object
      required: [clientId, bankAccountId]
      properties: &bank_account
        clientId: {type: string, description: The client concerned.}
        bankAccountId: {type: string, description: The bank account.}
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", bankAccountId: c7a2416d-90be-4e35-8f4a-2d5b6e17c089}

  BANK_ACCOUNT_REJECTED:
    description: The bank account was turned down.
    group: Bank accounts
    schema:
      type: object
      required: [clientId, bankAccountId]
      properties: *bank_account
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", bankAccountId: c7a2416d-90be-4e35-8f4a-2d5b6e17c089}

  BANK_ACCOUNT_APPROVED:
    description: The bank account is ready for use.
    group: Bank accounts
    schema:
      type: object
      required: [clientId, bankAccountId]
      properties: *bank_account
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", bankAccountId: c7a2416d-90be-4e35-8f4a-2d5b6e17c089}

  BANK_ACCOUNT_DELETED:
    description: The bank account was removed.
    group: Bank accounts
    schema:
      type: object
      required: [clientId, bankAccountId]
      properties: *bank_account
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8", bankAccountId: c7a2416d-90be-4e35-8f4a-2d5b6e17c089}

  BLOCKCHAIN_WALLET_REQUESTED:
    description: The client asked to add a wallet.
    group: Blockchain wallets
    schema:
      type: object
      required: [clientId, blockchainWalletId]
      properties: &blockchain_wallet
        clientId: {type: string, description: The client concerned.}
        blockchainWalletId: {type: string, description: The wallet.}
      examples:
        - clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"
          blockchainWalletId: f05d83b1-6c74-42ea-b9d0-7e3a1c58f246

  BLOCKCHAIN_WALLET_REJECTED:
    description: The wallet was turned down.
    group: Blockchain wallets
    schema:
      type: object
      required: [clientId, blockchainWalletId]
      properties: *blockchain_wallet
      examples:
        - clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"
          blockchainWalletId: f05d83b1-6c74-42ea-b9d0-7e3a1c58f246

  BLOCKCHAIN_WALLET_APPROVED:
    description: The wallet is ready for use.
    group: Blockchain wallets
    schema:
      type: object
      required: [clientId, blockchainWalletId]
      properties: *blockchain_wallet
      examples:
        - clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"
          blockchainWalletId: f05d83b1-6c74-42ea-b9d0-7e3a1c58f246

  BLOCKCHAIN_WALLET_DELETED:
    description: The wallet was removed.
    group: Blockchain wallets
    schema:
      type: object
      required: [clientId, blockchainWalletId]
      properties: *blockchain_wallet
      examples:
        - clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"
          blockchainWalletId: f05d83b1-6c74-42ea-b9d0-7e3a1c58f246

  ONBOARDING_UNDER_REVIEW:
    description: The client's application is being reviewed.
    group: Clients
    audience: client_account_manager
    schema:
      type: object
      required: [clientId]
      properties: &client
        clientId: {type: string, description: The client concerned.}
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"}

  ONBOARDING_RESUBMISSION_REQUIRED:
    description: The client must correct their application and send it again.
    group: Clients
    audience: client_account_manager
    schema:
      type: object
      required: [clientId]
      properties: *client
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"}

  ONBOARDING_APPROVED:
    description: The client's application was accepted.
    group: Clients
    audience: client_account_manager
    schema:
      type: object
      required: [clientId]
      properties: *client
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"}

  CLIENT_VERIFIED:
    description: The client passed verification.
    group: Clients
    audience: client_account_manager
    schema:
      type: object
      required: [clientId]
      properties: *client
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"}

  TERMS_AND_CONDITIONS_VOIDED:
    description: The client's acceptance of the terms no longer holds.
    group: Clients
    audience: client_account_manager
    schema:
      type: object
      required: [clientId]
      properties: *client
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"}

  CLIENT_DELETED:
    description: The client was removed.
    group: Clients
    audience: client_account_manager
    schema:
      type: object
      required: [clientId]
      properties: *client
      examples:
        - {clientId: "8d1f5c2e-47a9-4b60-9e13-6c0a7b3d52f8"}
